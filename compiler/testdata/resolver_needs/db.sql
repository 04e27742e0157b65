CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL, address jsonb);
INSERT INTO post VALUES (1, 'Tea', '{"city": "Pune"}');
