-- Deletions have no hints for the lists, connections and aggregates that held the row, and creations have none for the
-- queries by id and by nodeId. The client must find those itself.

CREATE FUNCTION updated_users(VARIADIC ids int[]) RETURNS jsonb LANGUAGE sql AS $$
  SELECT cascade_merge(VARIADIC array_agg(cascade_updated('User', id, data))) FROM v_user WHERE id = ANY (ids)
$$;
CREATE FUNCTION updated_posts(VARIADIC ids int[]) RETURNS jsonb LANGUAGE sql AS $$
  SELECT cascade_merge(VARIADIC array_agg(cascade_updated('Post', id, data))) FROM v_post WHERE id = ANY (ids)
$$;
CREATE FUNCTION deleted(typename text, ids int[]) RETURNS jsonb LANGUAGE sql AS $$
  SELECT cascade_merge(VARIADIC array_agg(cascade_deleted(typename, id))) FROM unnest(ids) AS id
$$;
CREATE FUNCTION keys(changes jsonb) RETURNS text[] LANGUAGE sql AS $$ SELECT ARRAY(SELECT jsonb_object_keys(changes)) $$;
CREATE FUNCTION mentioning(VARIADIC fields text[]) RETURNS jsonb LANGUAGE sql AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(jsonb_build_object('scope', 'ALL', 'fields', fields)))
$$;
CREATE FUNCTION relinked(field text) RETURNS jsonb LANGUAGE sql AS $$
  SELECT cascade_merge(
    cascade_invalidate_field(field), cascade_invalidate_field(field || 'Aggregate'), cascade_invalidate_field(field || 'Connection'))
$$;
-- Hints for the queries that filter or sort by a user's posts, or by a post's comments.
CREATE FUNCTION by_posts() RETURNS jsonb LANGUAGE sql AS $$ SELECT mentioning('posts', 'postsAggregate', 'postCount') $$;
CREATE FUNCTION by_comments() RETURNS jsonb LANGUAGE sql AS $$
  SELECT mentioning('comments', 'replies', 'repliesAggregate', 'commentCount')
$$;

CREATE FUNCTION fn_create_user(p_name text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int;
BEGIN
  INSERT INTO tb_user (name) VALUES (p_name) RETURNING id INTO new_id;
  RETURN mutation_success('Created', new_id, cascade => by_hand(
    cascade_created('User', new_id, (SELECT data FROM v_user WHERE id = new_id)), cascade_invalidate('users')));
END $$;

CREATE FUNCTION fn_update_user(p_id int, p_changes jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  UPDATE tb_user u SET (name, tags, settings, address, past_addresses) =
    (SELECT name, tags, settings, address, past_addresses FROM jsonb_populate_record(u, p_changes))
  WHERE id = p_id;
  RETURN mutation_success('Updated', p_id, cascade => by_hand(updated_users(p_id), mentioning(VARIADIC keys(p_changes))));
END $$;

CREATE FUNCTION fn_delete_user(p_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  posts int[] := ARRAY(SELECT id FROM tb_post WHERE author_id = p_id);
  comments int[] := ARRAY(SELECT id FROM tb_comment WHERE author_id = p_id OR post_id = ANY (posts));
  touched int[] := ARRAY(SELECT post_id FROM tb_comment WHERE author_id = p_id UNION SELECT id FROM tb_post WHERE editor_id = p_id);
BEGIN
  DELETE FROM tb_user WHERE id = p_id;
  RETURN mutation_success('Deleted', p_id, cascade => by_hand(
    cascade_deleted('User', p_id), deleted('Post', posts), deleted('Comment', comments), updated_posts(VARIADIC touched),
    by_posts(), by_comments(), mentioning('editor')));
END $$;

CREATE FUNCTION fn_create_post(p_title text, p_author_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int;
BEGIN
  INSERT INTO tb_post (title, author_id) VALUES (p_title, p_author_id) RETURNING id INTO new_id;
  RETURN mutation_success('Created', new_id, cascade => by_hand(
    cascade_created('Post', new_id, (SELECT data FROM v_post WHERE id = new_id)), updated_users(p_author_id),
    cascade_invalidate('posts', scope => 'PREFIX'), relinked('User.posts'), by_posts()));
END $$;

CREATE FUNCTION fn_update_post(p_id int, p_changes jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  was int := (SELECT author_id FROM tb_post WHERE id = p_id);
  becomes int := p_changes ->> 'author_id';
BEGIN
  UPDATE tb_post p SET (title, score, author_id, editor_id) =
    (SELECT title, score, author_id, editor_id FROM jsonb_populate_record(p, p_changes))
  WHERE id = p_id;
  RETURN mutation_success('Updated', p_id, cascade => by_hand(
    updated_posts(p_id), mentioning(VARIADIC keys(p_changes)),
    cascade_invalidate('postsAggregate'), cascade_invalidate_field('User.postsAggregate'),
    CASE WHEN p_changes ? 'editor_id' THEN mentioning('editor') END,
    CASE WHEN was <> becomes THEN cascade_merge(
      updated_users(was, becomes), relinked('User.posts'), cascade_invalidate_field('Post.writer'),
      by_posts(), mentioning('author', 'writer')) END));
END $$;

CREATE FUNCTION fn_lock_post(p_id int) RETURNS mutation_response LANGUAGE sql AS $$
  SELECT mutation_typed_error('conflict:locked', 'It is locked already',
    jsonb_build_object('post_id', p_id, 'title', 'Locked', 'from', jsonb_build_object('city', 'Oslo', 'street', NULL)))
$$;

CREATE FUNCTION fn_delete_post(p_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  was jsonb := (SELECT data FROM v_post WHERE id = p_id);
  comments int[] := ARRAY(SELECT id FROM tb_comment WHERE post_id = p_id);
  author int;
BEGIN
  DELETE FROM tb_post WHERE id = p_id RETURNING author_id INTO author;
  RETURN mutation_success('Deleted', p_id, was, cascade => by_hand(
    cascade_deleted('Post', p_id), deleted('Comment', comments), updated_users(author), by_posts()));
END $$;

CREATE FUNCTION fn_create_comment(p_body text, p_post_id int, p_author_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int;
BEGIN
  INSERT INTO tb_comment (body, post_id, author_id) VALUES (p_body, p_post_id, p_author_id) RETURNING id INTO new_id;
  RETURN mutation_success('Created', new_id, cascade => by_hand(
    cascade_created('Comment', new_id, (SELECT data FROM v_comment WHERE id = new_id)), updated_posts(p_post_id),
    cascade_invalidate('comments', scope => 'PREFIX'), relinked('Post.replies'), by_comments()));
END $$;

CREATE FUNCTION fn_delete_comment(p_id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE post int;
BEGIN
  DELETE FROM tb_comment WHERE id = p_id RETURNING post_id INTO post;
  RETURN mutation_success('Deleted', p_id, cascade => by_hand(
    cascade_deleted('Comment', p_id), updated_posts(post), by_comments()));
END $$;

-- Lets a test choose both the SQL to run and the cascade that the client receives.
CREATE FUNCTION fn_script(p_sql text, p_cascade jsonb DEFAULT NULL) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE p_sql;
  RETURN mutation_success('Done', cascade => p_cascade);
END $$;

CREATE FUNCTION fn_shout_posts() RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  UPDATE tb_post SET title = title || '!';
  RETURN mutation_success('Updated', cascade => by_hand(cascade_invalidate('post', scope => 'PREFIX')));
END $$;
