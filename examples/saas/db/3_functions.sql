-- The one function that reads past the policies, since its caller has no tenant yet.
CREATE OR REPLACE FUNCTION fn_login(p_email text, p_password text)
RETURNS saas_token LANGUAGE sql SECURITY DEFINER SET search_path = public, pg_temp AS $$
  SELECT CASE WHEN is_admin THEN 'saas_admin' ELSE 'saas_member' END, id, tenant
  FROM tb_member WHERE email = lower(p_email) AND password_hash = crypt(p_password, password_hash)
$$;

CREATE OR REPLACE FUNCTION fn_create_project(p_name text)
RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO tb_project (name) VALUES (p_name) RETURNING mutation_success('Project created', id)
$$;

CREATE OR REPLACE FUNCTION fn_add_task(p_project_id uuid, p_title text, p_author_id uuid)
RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO tb_task (project_id, title, author_id) VALUES (p_project_id, p_title, p_author_id) RETURNING mutation_success('Task added', id)
$$;

CREATE OR REPLACE FUNCTION fn_finish_task(p_id uuid)
RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  UPDATE tb_task SET done = true WHERE id = p_id;
  RETURN CASE WHEN FOUND THEN mutation_success('Task finished', p_id) ELSE mutation_failure('not_found', 'There is no such task') END;
END $$;
