CREATE TABLE tv_post (id int, data jsonb);
INSERT INTO tv_post VALUES
  (1, '{"title": "a", "views": "many", "summary": "s", "kind": "news", "author": {"name": "x"}, "tags": [1], "viewCount": 1}'),
  (2, '{"title": "b", "views": 2, "summary": null, "kind": "rumour", "author": {"name": "y"}, "tags": [], "viewCount": 2}');
CREATE TABLE tv_empty (id int, data jsonb);
CREATE TABLE tb_profile (id int, name text, settings jsonb);
INSERT INTO tb_profile VALUES (1, NULL, '{"theme": 1}');
CREATE VIEW v_profile AS SELECT id, jsonb_build_object('name', name, 'settings', settings) AS data FROM tb_profile;
