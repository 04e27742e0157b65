CREATE TABLE tb_user (pk bigint, id uuid NOT NULL, name text, balance numeric);
CREATE TABLE tb_post (pk bigint, id uuid NOT NULL, author bigint, parent bigint, title text, status int, meta jsonb);
CREATE VIEW v_user_base AS SELECT pk, id, jsonb_strip_nulls(jsonb_build_object('id', id, 'fullName', name, 'balance', balance::text)) AS data FROM tb_user;
CREATE VIEW v_post AS
SELECT p.pk, p.id, p.author, p.status, p.title, p.meta, json_build_object(
  'author', u.data,
  'status', CASE p.status WHEN 1 THEN 'open' END,
  'reply_count', (SELECT count(*) FROM tb_post r WHERE r.parent = p.pk),
  'mean', (SELECT round(avg(status)) FROM tb_post),
  'edited', to_char(now(), 'YYYY-MM-DD'),
  'pending', NULL,
  'grid', ARRAY[ARRAY[1, 2]]) AS data
FROM tb_post p LEFT JOIN v_user_base u ON u.pk = p.author;
CREATE VIEW v_user AS
SELECT u.id, u.data || jsonb_build_object('posts', coalesce(
  jsonb_agg(p.data::jsonb - 'author' || jsonb_build_object('id', p.id, 'title', p.title, 'meta', p.meta)) FILTER (WHERE p.id IS NOT NULL), '[]')) AS data
FROM v_user_base u LEFT JOIN v_post p ON p.author = u.pk GROUP BY u.id, u.data;
CREATE TABLE address (id int, line_1 text, line2 text);
CREATE FUNCTION fn_move(p_line_1 text, _line2 text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
