-- Replaces fn_create_post of blog.sql. It makes the same writes, and builds its cascade with the helper functions that
-- docs/guides/cascade.md describes.
CREATE OR REPLACE FUNCTION fn_create_post(p_title text, p_content text, p_author_id uuid)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE author_pk bigint; new_id uuid; post jsonb;
BEGIN
  UPDATE tb_user SET post_count = post_count + 1 WHERE id = p_author_id RETURNING pk_user INTO author_pk;
  IF NOT FOUND THEN
    RETURN mutation_failure('not_found', 'No such author');
  END IF;
  INSERT INTO tb_post (fk_author, title, content) VALUES (author_pk, p_title, p_content) RETURNING id INTO new_id;
  INSERT INTO tv_post SELECT * FROM v_post_full WHERE id = new_id RETURNING data INTO post;
  RETURN mutation_success('Post created', new_id, post, cascade => cascade_merge(
    cascade_created('Post', new_id, post),
    cascade_updated('User', p_author_id, (SELECT data FROM v_user WHERE id = p_author_id)),
    cascade_invalidate('posts')));
END $$;
