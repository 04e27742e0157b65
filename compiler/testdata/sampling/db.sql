CREATE TABLE tv_post (id int, data jsonb NOT NULL);
INSERT INTO tv_post VALUES
  (1, '{"title": "a", "views": "many", "summary": "s", "kind": "news", "author": {"name": "x"}, "tags": [1], "viewCount": 1}'),
  (2, '{"title": "b", "views": 2, "summary": null, "kind": "rumour", "author": {"name": "y"}, "tags": [], "viewCount": 2}');
CREATE TABLE tv_empty (id int, data jsonb);
CREATE TABLE tb_profile (id int, name text, settings jsonb);
INSERT INTO tb_profile VALUES (1, NULL, '{"theme": 1}');
CREATE VIEW v_profile AS SELECT id, jsonb_build_object('name', name, 'settings', settings) AS data FROM tb_profile;
CREATE TABLE tb_order (id int, kind text, total numeric, tidy numeric);
INSERT INTO tb_order VALUES (1, 'NEWS', 1.5, 2.00);
CREATE VIEW v_no_orders AS SELECT * FROM tb_order WHERE false;
