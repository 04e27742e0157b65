-- JIT compilation of these nested views would take far longer than running them.
DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET jit = off', current_database()); END $$;

-- Ids are integers, so that they repeat between types.
CREATE TABLE tb_user (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name text NOT NULL,
  tags jsonb,
  settings jsonb,
  address jsonb,
  past_addresses jsonb
);
CREATE TABLE tb_post (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  title text NOT NULL CHECK (title <> ''),
  score int NOT NULL DEFAULT 0,
  author_id int NOT NULL REFERENCES tb_user ON DELETE CASCADE,
  editor_id int REFERENCES tb_user ON DELETE SET NULL
);
CREATE TABLE tb_comment (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  body text NOT NULL,
  post_id int NOT NULL REFERENCES tb_post ON DELETE CASCADE,
  author_id int NOT NULL REFERENCES tb_user ON DELETE CASCADE
);

CREATE VIEW v_user AS
SELECT u.id, jsonb_build_object(
  'id', u.id, 'name', u.name, 'tags', u.tags, 'settings', u.settings, 'address', u.address,
  'past_addresses', u.past_addresses, 'post_count', (SELECT count(*) FROM tb_post p WHERE p.author_id = u.id)) AS data
FROM tb_user u;

CREATE VIEW v_comment AS
SELECT c.id, c.post_id, jsonb_build_object('id', c.id, 'body', c.body, 'author', a.data) AS data
FROM tb_comment c JOIN v_user a ON a.id = c.author_id;

CREATE VIEW v_post AS
SELECT p.id, p.author_id, jsonb_build_object(
  'id', p.id, 'title', p.title, 'score', p.score, 'author', a.data, 'editor', e.data,
  'comments', (SELECT coalesce(jsonb_agg(c.data ORDER BY c.id), '[]') FROM v_comment c WHERE c.post_id = p.id),
  'comment_count', (SELECT count(*) FROM tb_comment c WHERE c.post_id = p.id)) AS data
FROM tb_post p JOIN v_user a ON a.id = p.author_id LEFT JOIN v_user e ON e.id = p.editor_id;

CREATE FUNCTION fn_post_total() RETURNS int LANGUAGE sql STABLE AS $$ SELECT count(*)::int FROM tb_post $$;

CREATE PROCEDURE seed() LANGUAGE sql AS $$
  TRUNCATE tb_user, tb_post, tb_comment RESTART IDENTITY;
  INSERT INTO tb_user (name, address) VALUES ('Ada', '{"city": "London", "street": "Strand"}'), ('Bob', NULL), ('Cy', NULL);
  INSERT INTO tb_post (title, score, author_id) VALUES ('A', 1, 1), ('B', 2, 1), ('C', 3, 2), ('D', 4, 2);
  INSERT INTO tb_comment (body, post_id, author_id) VALUES ('x', 1, 2), ('y', 1, 3), ('z', 3, 1);
$$;
