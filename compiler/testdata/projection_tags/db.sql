CREATE TABLE tb_order (id int PRIMARY KEY, status text NOT NULL, total int NOT NULL);
CREATE VIEW v_order AS SELECT id, status, total FROM tb_order;
CREATE VIEW v_order_total AS SELECT id, total FROM tb_order;
