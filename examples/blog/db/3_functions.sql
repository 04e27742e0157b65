-- These functions are the mutations. A function that returns a failure is rolled back, whatever it wrote before.
-- They write only the tb_* tables, since fraiseql's triggers keep tv_post equal to v_post.
-- Their arguments have already passed the validate rules in schema/mutations.go. A constraint that fails names its field.

-- Returns the invalidation hints for an update. A client cache patches the entity itself, but must refetch the queries
-- that filter, sort or aggregate by its fields.
CREATE OR REPLACE FUNCTION fields_changed(list text, fields text[]) RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT cascade_merge(
    cascade_invalidate_by(list, fields), cascade_invalidate_by(list || 'Connection', fields), cascade_invalidate(list || 'Aggregate'))
$$;

CREATE OR REPLACE FUNCTION fn_create_user(p_name text, p_email text, p_bio text DEFAULT NULL)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  new_id uuid;
BEGIN
  INSERT INTO tb_user (name, email, bio) VALUES (p_name, p_email, p_bio) RETURNING id INTO new_id;
  RETURN mutation_success('User created', new_id, cascade => cascade_merge(
    cascade_created('User', new_id, (SELECT data FROM v_user WHERE id = new_id)),
    cascade_invalidate('users', scope => 'PREFIX')));
END $$;

CREATE OR REPLACE FUNCTION fn_create_post(
  p_author_id uuid, p_title text, p_content text, p_topic topic DEFAULT 'general', p_summary text DEFAULT NULL
) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  new_id uuid;
  post   jsonb;
BEGIN
  INSERT INTO tb_post (fk_author, title, content, summary, topic)
  VALUES ((SELECT pk_user FROM tb_user WHERE id = p_author_id), p_title, p_content, p_summary, p_topic) RETURNING id INTO new_id;

  SELECT data INTO post FROM v_post WHERE id = new_id;
  RETURN mutation_success('Post created', new_id, post, cascade => cascade_merge(
    cascade_created('Post', new_id, post),
    cascade_updated('User', p_author_id, post -> 'author'),
    cascade_invalidate('posts', scope => 'PREFIX'),
    fields_changed('users', '{post_count}'),
    fields_changed('comments', '{post_count}')));
END $$;

-- The input comes whole as jsonb, where a field that was left out differs from one that is null.
CREATE OR REPLACE FUNCTION fn_update_post(p_id uuid, p_input jsonb)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  before  tb_post;
  after   tb_post;
  changed text[];
  post    jsonb;
BEGIN
  SELECT * INTO before FROM tb_post WHERE id = p_id FOR NO KEY UPDATE;
  IF NOT FOUND THEN
    RETURN mutation_failure('not_found', 'There is no such post');
  END IF;
  after := jsonb_populate_record(before, p_input);
  changed := ARRAY(SELECT key FROM jsonb_each(p_input) WHERE value <> to_jsonb(before) -> key ORDER BY key);
  IF changed = '{}' THEN
    RETURN mutation_noop('Nothing to change', p_id);
  END IF;

  UPDATE tb_post SET title = after.title, content = after.content, summary = after.summary, topic = after.topic WHERE id = p_id;

  SELECT data INTO post FROM v_post WHERE id = p_id;
  RETURN mutation_success('Post updated', p_id, post, changed, cascade_merge(
    cascade_updated('Post', p_id, post),
    fields_changed('posts', changed)));
END $$;

CREATE OR REPLACE FUNCTION fn_delete_post(p_id uuid)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  post     tb_post;
  author   record;
  comments jsonb[];
BEGIN
  SELECT * INTO post FROM tb_post WHERE id = p_id FOR UPDATE; -- so that it gets no comment that the cascade would miss
  IF NOT FOUND THEN
    RETURN mutation_failure('not_found', 'There is no such post');
  END IF;

  comments := ARRAY(SELECT cascade_deleted('Comment', id) FROM tb_comment WHERE fk_post = post.pk_post ORDER BY pk_comment);
  DELETE FROM tb_post WHERE id = p_id;

  SELECT * INTO author FROM v_user WHERE pk_user = post.fk_author;
  RETURN mutation_success('Post deleted', p_id, cascade => cascade_merge(
    cascade_deleted('Post', p_id),
    cascade_merge(VARIADIC comments),
    cascade_updated('User', author.id, author.data),
    cascade_invalidate('posts', scope => 'PREFIX'),
    cascade_invalidate('comments', scope => 'PREFIX'),
    fields_changed('users', '{post_count}')));
END $$;

CREATE OR REPLACE FUNCTION fn_create_comment(p_post_id uuid, p_author_id uuid, p_content text)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  post   bigint;
  new_id uuid;
BEGIN
  SELECT pk_post INTO post FROM tb_post WHERE id = p_post_id FOR KEY SHARE; -- so that it is not deleted before the INSERT
  IF NOT FOUND THEN
    RETURN mutation_failure('not_found', 'There is no such post');
  END IF;

  INSERT INTO tb_comment (fk_post, fk_author, content)
  VALUES (post, (SELECT pk_user FROM tb_user WHERE id = p_author_id), p_content) RETURNING id INTO new_id;

  RETURN mutation_success('Comment created', new_id, cascade => cascade_merge(
    cascade_created('Comment', new_id, (SELECT data FROM v_comment WHERE id = new_id)),
    cascade_updated('Post', p_post_id, (SELECT data FROM v_post WHERE id = p_post_id)),
    cascade_invalidate('comments', scope => 'PREFIX'),
    fields_changed('posts', '{comments}')));
END $$;
