CREATE TABLE tb_user (id int PRIMARY KEY, org_id int NOT NULL, email text NOT NULL UNIQUE, tenant uuid NOT NULL);
CREATE VIEW v_user AS SELECT id, tenant, jsonb_build_object('id', id, 'org_id', org_id, 'email', email) AS data FROM tb_user;
