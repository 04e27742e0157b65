CREATE TABLE site (id int, outline text, image jsonb);
