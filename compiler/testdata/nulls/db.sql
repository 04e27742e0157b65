CREATE TABLE tb_user (id int PRIMARY KEY, name text NOT NULL, bio text, boss int REFERENCES tb_user, active boolean NOT NULL);
CREATE TABLE tb_post (id int PRIMARY KEY, author int NOT NULL REFERENCES tb_user, editor int REFERENCES tb_user, loose int NOT NULL, score int);
CREATE TABLE tv_note (id int PRIMARY KEY, data jsonb);

CREATE VIEW v_user AS
SELECT u.id, jsonb_build_object(
  'id', u.id, 'name', u.name, 'bio', u.bio,
  'boss', (SELECT jsonb_build_object('id', b.id, 'name', b.name, 'bio', b.bio) FROM tb_user b WHERE b.id = u.boss)) AS data
FROM tb_user u;
CREATE VIEW v_active AS SELECT id FROM tb_user WHERE active;
CREATE VIEW v_post AS
SELECT p.id, p.author AS fk_author, p.editor AS fk_editor, p.loose, (SELECT max(score) FROM tb_post) AS best, jsonb_build_object(
  'author', a.data, 'editor', e.data, 'author_id', p.author, 'scores', ARRAY(SELECT score FROM tb_post),
  'credit', jsonb_build_object('author_id', p.author, 'other_id', p.loose)) AS data
FROM tb_post p LEFT JOIN v_user a ON a.id = p.author LEFT JOIN v_user e ON e.id = p.editor;
