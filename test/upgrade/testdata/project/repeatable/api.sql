CREATE VIEW v_project WITH (security_invoker) AS
SELECT id, name, (SELECT count(*)::int FROM tb_task t WHERE t.project_id = p.id) AS task_count FROM tb_project p;

CREATE VIEW v_task WITH (security_invoker) AS
SELECT id, project_id,
       jsonb_build_object('id', id, 'project_id', project_id, 'title', title, 'due', due, 'day', day, 'cost', cost, 'weight', weight) AS data
FROM tb_task;

GRANT SELECT ON v_project, v_task TO member;

CREATE FUNCTION fn_add_task(p_project_id int, p_title text) RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO tb_task (project_id, title) VALUES (p_project_id, p_title) RETURNING mutation_success('Added', id)
$$;

CREATE FUNCTION fn_add_note(p_id int) RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO tb_note (id) VALUES (p_id) RETURNING mutation_success('Added', id)
$$;
