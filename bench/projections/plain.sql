-- Follows common.sql, and leaves the normalised tables with functions that write nothing else. As it stands, this is the
-- variant with no upkeep. The variant with a projection adds only a declaration, and the script of `fraiseql sql`.
DROP TABLE tv_post;

CREATE OR REPLACE FUNCTION fn_create_post(p_title text, p_content text, p_author_id uuid)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE author_pk bigint; new_id uuid; post jsonb; res mutation_response;
BEGIN
  UPDATE tb_user SET post_count = post_count + 1 WHERE id = p_author_id RETURNING pk_user INTO author_pk;
  IF NOT FOUND THEN
    res.status := 'failed:not_found'; res.message := 'No such author';
    RETURN res;
  END IF;
  INSERT INTO tb_post (fk_author, title, content) VALUES (author_pk, p_title, p_content) RETURNING id INTO new_id;
  SELECT data INTO post FROM v_post_full WHERE id = new_id;
  RETURN post_created(new_id, p_author_id, post);
END $$;

CREATE OR REPLACE FUNCTION fn_rename_user(p_id uuid, p_name text)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE res mutation_response;
BEGIN
  UPDATE tb_user SET name = p_name WHERE id = p_id;
  IF NOT FOUND THEN
    res.status := 'failed:not_found'; res.message := 'No such user';
    RETURN res;
  END IF;
  res.status := 'success'; res.entity_id := p_id;
  RETURN res;
END $$;
