CREATE TABLE note (id int PRIMARY KEY, tag jsonb);
INSERT INTO note VALUES (1, '{"name": "a"}');
