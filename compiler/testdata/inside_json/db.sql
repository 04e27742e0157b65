CREATE TYPE mood AS ENUM ('happy', 'so so', 'sad');
CREATE TABLE tb_user (id uuid, name text NOT NULL, mood mood, born date);
CREATE TABLE tb_post (id uuid, author uuid, title text, views bigint, price numeric, secret text);
CREATE VIEW v_user AS SELECT id, to_jsonb(u) AS data FROM tb_user u;
CREATE VIEW v_post AS
SELECT p.id, to_jsonb(p) - 'secret' || jsonb_build_object(
  'author', u.data - 'name',
  'readers', (SELECT jsonb_agg(r.data) FROM v_user r),
  'parent', jsonb_build_object('title', p.title)) AS data
FROM tb_post p JOIN v_user u ON u.id = p.author;
CREATE VIEW v_seat AS SELECT id, jsonb_build_object('owner_id', id, 'owner_row', to_jsonb(u), 'tag', name) AS data FROM tb_user u;
