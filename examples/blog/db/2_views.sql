-- The read side. Each view builds one GraphQL type in data, and nests the data of others.

CREATE OR REPLACE VIEW v_user AS
SELECT u.pk_user, u.id, jsonb_build_object(
         'id', u.id,
         'name', u.name,
         'email', u.email,
         'bio', u.bio,
         'post_count', (SELECT count(*) FROM tb_post p WHERE p.fk_author = u.pk_user)) AS data
FROM tb_user u;

CREATE OR REPLACE VIEW v_comment AS
SELECT c.pk_comment, c.fk_post, c.id, p.id AS post_id, c.created_at, jsonb_build_object(
         'id', c.id,
         'post_id', p.id,
         'content', c.content,
         'author', a.data,
         'created_at', c.created_at) AS data
FROM tb_comment c
JOIN tb_post p ON p.pk_post = c.fk_post
JOIN v_user a ON a.pk_user = c.fk_author;

CREATE OR REPLACE VIEW v_post AS
SELECT p.pk_post, p.id, a.id AS author_id, p.created_at, jsonb_build_object(
         'id', p.id,
         'title', p.title,
         'content', p.content,
         'summary', p.summary,
         'topic', p.topic,
         'author_id', a.id,
         'author', a.data,
         'comments', (SELECT coalesce(jsonb_agg(c.data ORDER BY c.pk_comment), '[]') FROM v_comment c WHERE c.fk_post = p.pk_post),
         'created_at', p.created_at) AS data
FROM tb_post p
JOIN v_user a ON a.pk_user = p.fk_author;

-- Copies posts into tv_post. Locking first makes the copy wait for other writers of these posts and then see their
-- work; without it, the slower of two would store what it read before the faster one committed.
CREATE OR REPLACE FUNCTION sync_tv_post(posts bigint[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM FROM tb_post WHERE pk_post = ANY (posts) ORDER BY pk_post FOR NO KEY UPDATE;
  INSERT INTO tv_post (id, author_id, created_at, data)
  SELECT id, author_id, created_at, data FROM v_post WHERE pk_post = ANY (posts)
  ON CONFLICT (id) DO UPDATE SET author_id = excluded.author_id, created_at = excluded.created_at, data = excluded.data;
END $$;

-- Copies every post that nests this user, as its author or a commenter. The caller must hold a lock on the user, so that
-- the user cannot add a post or a comment in the meantime.
CREATE OR REPLACE FUNCTION sync_tv_post_of_user(pk bigint) RETURNS void LANGUAGE sql AS $$
  SELECT sync_tv_post(ARRAY(SELECT pk_post FROM tb_post WHERE fk_author = pk
                            UNION SELECT fk_post FROM tb_comment WHERE fk_author = pk))
$$;

-- Copies all posts again, so that tv_post stays equal to v_post when this file changes the view.
SELECT sync_tv_post(ARRAY(SELECT pk_post FROM tb_post));
