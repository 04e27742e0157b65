-- The tenants of -subscribers. Each has 20 tasks, and a policy keeps callers to those of the tenant in their token.
CREATE ROLE bench_member;
CREATE TABLE task (id int PRIMARY KEY, tenant_id int NOT NULL, title text NOT NULL, done boolean NOT NULL DEFAULT false);
INSERT INTO task SELECT n, n % 1000, 'Task ' || n FROM generate_series(0, 20 * 1000 - 1) n;
CREATE INDEX ON task (tenant_id, id);
ALTER TABLE task ENABLE ROW LEVEL SECURITY;
CREATE POLICY tenant ON task USING (tenant_id = (nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'tenant_id')::int);
GRANT SELECT ON task TO bench_member;
ANALYZE task;
