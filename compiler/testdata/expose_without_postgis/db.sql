CREATE TABLE site (id int NOT NULL, outline text, image jsonb);
