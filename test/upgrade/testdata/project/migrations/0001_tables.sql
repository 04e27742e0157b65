CREATE FUNCTION current_tenant() RETURNS int LANGUAGE sql STABLE RETURN nullif(current_setting('jwt.claims.tenant', true), '')::int;

CREATE TABLE tb_project (id int PRIMARY KEY, tenant int NOT NULL, name text NOT NULL);
CREATE TABLE tb_task (
  id         int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  tenant     int NOT NULL DEFAULT current_tenant(),
  project_id int NOT NULL REFERENCES tb_project,
  title      text NOT NULL,
  due        timestamptz,
  day        date,
  cost       numeric,
  weight     float8
);
CREATE INDEX ON tb_task (project_id);
CREATE TABLE tb_note (id int PRIMARY KEY, tenant int NOT NULL DEFAULT current_tenant());

INSERT INTO tb_project VALUES (1, 1, 'North'), (2, 2, 'South');
INSERT INTO tb_task (tenant, project_id, title, due, day, cost, weight)
SELECT 1, 1, 'Tâche ' || n, timestamptz '2026-03-01 12:00:00.123456Z' - n * interval '1 hour', date '2026-03-01' + n % 3, 10.50 - n, 0.1::float8 * n
FROM generate_series(1, 6) n;
INSERT INTO tb_task (tenant, project_id, title) VALUES (1, 1, 'Moves'), (2, 2, 'Last');

ALTER TABLE tb_project ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_task ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON tb_project USING (tenant = current_tenant());
CREATE POLICY own ON tb_task USING (tenant = current_tenant());
CREATE POLICY own ON tb_note USING (tenant = current_tenant());
GRANT SELECT, INSERT ON tb_project, tb_task, tb_note TO member;
