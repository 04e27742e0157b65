-- Follows common.sql. These functions keep tv_post equal to v_post_full under READ COMMITTED, in as few statements as that
-- allows. A user is stored in each post that they wrote or commented on, so a change to a user takes three steps:
--
--   1. Update the user, and take an exclusive advisory lock on the key. A function that only links a post or a comment to
--      the user would take the shared lock, so whichever came second would see the other's rows.
--   2. Find the stored rows and lock them, in order, so that two writers cannot deadlock.
--   3. Compute them again. This is a new statement, so it sees the changes of every writer that step 2 waited for.
--
-- The settings spare each call the planning of its statements, and a large call their compilation. They also keep the
-- planner from reading all of tb_user for each row, which it can prefer to a few index scans when that table is small.

CREATE OR REPLACE FUNCTION fn_create_post(p_title text, p_content text, p_author_id uuid)
RETURNS mutation_response LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off AS $$
DECLARE author_pk bigint; locked text; new_id uuid; ids uuid[]; post jsonb; res mutation_response;
BEGIN
  UPDATE tb_user SET post_count = post_count + 1 WHERE id = p_author_id
  RETURNING pk_user, pg_advisory_xact_lock(pk_user)::text INTO author_pk, locked;
  IF NOT FOUND THEN
    res.status := 'failed:not_found'; res.message := 'No such author';
    RETURN res;
  END IF;

  INSERT INTO tb_post (fk_author, title, content) VALUES (author_pk, p_title, p_content)
  RETURNING id, ARRAY(
    SELECT t.id FROM tv_post t WHERE t.id = ANY (ARRAY(
      SELECT p.id FROM tb_post p WHERE p.fk_author = author_pk
      UNION ALL
      SELECT (SELECT p.id FROM tb_post p WHERE p.pk_post = c.fk_post) FROM tb_comment c WHERE c.fk_author = author_pk))
    ORDER BY t.id FOR NO KEY UPDATE)
  INTO new_id, ids;

  WITH others AS (UPDATE tv_post t SET data = (SELECT v.data FROM v_post_full v WHERE v.id = t.id) WHERE t.id = ANY (ids))
  INSERT INTO tv_post SELECT * FROM v_post_full WHERE id = new_id RETURNING data INTO post;
  RETURN post_created(new_id, p_author_id, post);
END $$;

CREATE OR REPLACE FUNCTION fn_rename_user(p_id uuid, p_name text)
RETURNS mutation_response LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off SET enable_seqscan = off AS $$
DECLARE user_pk bigint; locked text; ids uuid[]; res mutation_response;
BEGIN
  UPDATE tb_user SET name = p_name WHERE id = p_id
  RETURNING pk_user, pg_advisory_xact_lock(pk_user)::text INTO user_pk, locked;
  IF NOT FOUND THEN
    res.status := 'failed:not_found'; res.message := 'No such user';
    RETURN res;
  END IF;

  ids := ARRAY(
    SELECT t.id FROM tv_post t WHERE t.id = ANY (ARRAY(
      SELECT p.id FROM tb_post p WHERE p.fk_author = user_pk
      UNION ALL
      SELECT (SELECT p.id FROM tb_post p WHERE p.pk_post = c.fk_post) FROM tb_comment c WHERE c.fk_author = user_pk))
    ORDER BY t.id FOR NO KEY UPDATE);

  UPDATE tv_post t SET data = (SELECT v.data FROM v_post_full v WHERE v.id = t.id) WHERE t.id = ANY (ids);
  res.status := 'success'; res.entity_id := p_id;
  RETURN res;
END $$;
