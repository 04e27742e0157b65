-- A few rows to look at. Their ids are fixed, so that the docs can name them and this file can be applied again.

INSERT INTO tb_user (id, name, email, bio) VALUES
  ('00000000-0000-4000-8000-000000000001', 'Editor', 'editor@example.com', 'Runs this blog.'),
  ('00000000-0000-4000-8000-000000000002', 'Guest', 'guest@example.com', NULL)
ON CONFLICT DO NOTHING;

INSERT INTO tb_post (id, fk_author, title, content, summary, topic, created_at)
SELECT p.id::uuid, u.pk_user, p.title, p.content, p.summary, p.topic::topic, p.created_at::timestamptz
FROM (VALUES
  ('00000000-0000-4000-8000-000000000101', 'Editor', 'Hello', 'The first post.', NULL, 'general', '2025-01-06 09:00Z'),
  ('00000000-0000-4000-8000-000000000102', 'Editor', 'Reads are views', 'Each type is one view.', 'On v_* and tv_*', 'databases', '2025-01-13 09:00Z'),
  ('00000000-0000-4000-8000-000000000103', 'Guest', 'Writes are functions', 'Each mutation is one function.', NULL, 'databases', '2025-01-20 09:00Z')
) AS p(id, author, title, content, summary, topic, created_at)
JOIN tb_user u ON u.email = lower(p.author) || '@example.com'
ON CONFLICT DO NOTHING;

INSERT INTO tb_comment (id, fk_post, fk_author, content, created_at)
SELECT '00000000-0000-4000-8000-000000000201', p.pk_post, u.pk_user, 'Welcome!', '2025-01-06 10:00Z'
FROM tb_post p, tb_user u
WHERE p.id = '00000000-0000-4000-8000-000000000101' AND u.email = 'guest@example.com'
ON CONFLICT DO NOTHING;
