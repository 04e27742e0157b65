DROP VIEW v_user;
CREATE VIEW v_user AS SELECT id, jsonb_build_object('id', id, 'org_id', org_id, 'email', email) AS data FROM tb_user;
