-- A read is a view that builds each row's JSON.
CREATE VIEW v_task AS
SELECT id, created_at, jsonb_build_object('id', id, 'title', title, 'created_at', created_at) AS data
FROM tb_task;
