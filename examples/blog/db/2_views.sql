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

-- Post declares a projection, so fraiseql stores this view's rows in tv_post. Filters and sorts use the columns beside data.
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
