-- A write is a function. The gateway reads the new task from its view.
CREATE FUNCTION fn_create_task(p_title text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  new_id uuid;
BEGIN
  IF btrim(p_title) = '' THEN
    RETURN mutation_failure('validation', 'A task needs a title');
  END IF;
  INSERT INTO tb_task (title) VALUES (p_title) RETURNING id INTO new_id;
  RETURN mutation_success('Task created', new_id);
END $$;
