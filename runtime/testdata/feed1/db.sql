CREATE TABLE tb_shelf (pk int PRIMARY KEY, id text UNIQUE);
CREATE TABLE tb_book (id int PRIMARY KEY, shelf int REFERENCES tb_shelf);
CREATE VIEW v_shelf AS SELECT id, (SELECT count(*)::int FROM tb_book WHERE shelf = pk) AS book_count FROM tb_shelf;
INSERT INTO tb_shelf VALUES (1, 'a');
INSERT INTO tb_book VALUES (1, 1), (2, 1);
