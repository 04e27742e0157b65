-- Without security_invoker a view would read as its owner, past the policies.

CREATE OR REPLACE VIEW v_member WITH (security_invoker) AS
SELECT id, jsonb_build_object('id', id, 'name', name, 'email', email) AS data
FROM tb_member;

CREATE OR REPLACE VIEW v_project WITH (security_invoker) AS
SELECT p.id, jsonb_build_object(
         'id', p.id,
         'name', p.name,
         'open_tasks', (SELECT count(*) FROM tb_task t WHERE t.project_id = p.id AND NOT t.done)) AS data
FROM tb_project p;

CREATE OR REPLACE VIEW v_task WITH (security_invoker) AS
SELECT id, tenant, project_id, author_id, jsonb_build_object('id', id, 'project_id', project_id, 'author_id', author_id, 'title', title, 'done', done) AS data
FROM tb_task;

GRANT SELECT ON v_member, v_project, v_task TO saas_member;

-- Each tenant's admins can read that tenant's part of the audit log. A record has the claim because fraiseql.toml lists it.
ALTER TABLE fraiseql_audit.log ENABLE ROW LEVEL SECURITY;
DROP POLICY IF EXISTS own ON fraiseql_audit.log;
CREATE POLICY own ON fraiseql_audit.log FOR SELECT USING (claims ->> 'tenant' = current_tenant()::text);
CREATE INDEX IF NOT EXISTS log_tenant ON fraiseql_audit.log ((claims ->> 'tenant'), at);

CREATE OR REPLACE VIEW v_audit_record WITH (security_invoker) AS
SELECT id, at, caller AS member_id, mutation, arguments, outcome, code, entity_id, attempts
FROM fraiseql_audit.log;

GRANT SELECT ON fraiseql_audit.log, v_audit_record TO saas_admin;
