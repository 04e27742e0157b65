-- Follows blog.sql in every database of -projections.

-- No view reads this column.
ALTER TABLE tb_user ADD last_seen_at timestamptz;

-- New posts are dated before all others. They have no comments, so they would otherwise make W3 cheaper in the mix.
ALTER TABLE tb_post ALTER created_at SET DEFAULT timestamptz '2020-01-01 00:00Z';

-- The response of fn_create_post, which is the same whatever keeps tv_post. PostgreSQL inlines this function.
CREATE FUNCTION post_created(post_id uuid, author_id uuid, post jsonb) RETURNS mutation_response LANGUAGE sql STABLE AS $$
  SELECT ROW('success', 'Post created', post_id::text, 'Post', post, NULL, jsonb_build_object(
    'updated', jsonb_build_array(
      jsonb_build_object('__typename', 'Post', 'id', post_id, 'operation', 'CREATED', 'entity', post),
      jsonb_build_object('__typename', 'User', 'id', author_id, 'operation', 'UPDATED', 'entity', post -> 'author')),
    'deleted', '[]'::jsonb,
    'invalidations', '[{"query_name":"posts","strategy":"INVALIDATE"}]'::jsonb,
    'metadata', jsonb_build_object('timestamp', now(), 'affectedCount', 2, 'depth', 1)), NULL)::mutation_response $$;

-- Adds authors for the renames, each with the same number of posts, and returns their ids. They comment on nothing, so a
-- rename reaches exactly their posts. One more new user writes each post's five comments. All the new keys are negative,
-- which tells these rows from those that W4 creates.
CREATE FUNCTION add_authors(authors int, posts int) RETURNS uuid[] LANGUAGE plpgsql AS $$
DECLARE
  commenter    bigint := (SELECT least(min(pk_user), 0) - 1 FROM tb_user);
  last_post    bigint := (SELECT least(min(pk_post), 0) FROM tb_post);
  last_comment bigint := (SELECT least(min(pk_comment), 0) FROM tb_comment);
BEGIN
  INSERT INTO tb_user (pk_user, id, name, email, bio, post_count, created_at)
  SELECT pk, md5('user:' || pk)::uuid, 'User ' || pk, 'user' || pk || '@example.com', filler('u' || pk, 80),
         CASE pk WHEN commenter THEN 0 ELSE posts END, timestamptz '2019-01-01 00:00Z'
  FROM generate_series(commenter - authors, commenter) pk;
  -- The text is copied from the posts and comments of blog.sql, which is quicker than generating it.
  INSERT INTO tb_post (pk_post, id, fk_author, title, content)
  SELECT last_post - n, md5('post:' || last_post - n)::uuid, commenter - 1 - n % authors, p.title, p.content
  FROM generate_series(1, authors * posts) n JOIN tb_post p ON p.pk_post = 1 + n % 100;
  INSERT INTO tb_comment (pk_comment, id, fk_post, fk_author, content, created_at)
  SELECT last_comment - n, md5('comment:' || last_comment - n)::uuid, last_post - 1 - (n - 1) / 5, commenter, c.content,
         timestamptz '2020-01-01 00:00Z' + n * interval '1 min'
  FROM generate_series(1, 5 * authors * posts) n JOIN tb_comment c ON c.pk_comment = 1 + n % 500;
  RETURN ARRAY(SELECT id FROM tb_user WHERE pk_user < commenter ORDER BY pk_user);
END $$;
