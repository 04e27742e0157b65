-- Replaces fn_create_post of blog.sql. It makes the same writes, but returns no entity and no cascade.
CREATE OR REPLACE FUNCTION fn_create_post(p_title text, p_content text, p_author_id uuid)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE author_pk bigint; new_id uuid; res mutation_response;
BEGIN
  UPDATE tb_user SET post_count = post_count + 1 WHERE id = p_author_id RETURNING pk_user INTO author_pk;
  IF NOT FOUND THEN
    res.status := 'failed:not_found'; res.message := 'No such author';
    RETURN res;
  END IF;
  INSERT INTO tb_post (fk_author, title, content) VALUES (author_pk, p_title, p_content) RETURNING id INTO new_id;
  INSERT INTO tv_post SELECT * FROM v_post_full WHERE id = new_id;
  res.status := 'success'; res.message := 'Post created'; res.entity_id := new_id;
  RETURN res;
END $$;
