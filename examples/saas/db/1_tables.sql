CREATE EXTENSION IF NOT EXISTS pgcrypto;

-- The server connects as saas_gateway, which can do nothing but become one of the others.
DO $$
BEGIN
  CREATE ROLE saas_visitor;
  CREATE ROLE saas_member;
  CREATE ROLE saas_admin IN ROLE saas_member;
  CREATE ROLE saas_gateway LOGIN NOINHERIT IN ROLE saas_visitor, saas_member, saas_admin;
EXCEPTION WHEN duplicate_object THEN
  NULL; -- roles belong to the server, and another database has made them
END $$;

CREATE TYPE saas_token AS (role text, sub uuid, tenant uuid);

-- A missing setting reads as '', and not as NULL, once an earlier request on the same connection has set it.
CREATE FUNCTION current_tenant() RETURNS uuid LANGUAGE sql STABLE
RETURN nullif(current_setting('jwt.claims.tenant', true), '')::uuid;

CREATE TABLE tb_member (
  id            uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant        uuid NOT NULL,
  name          text NOT NULL,
  email         text NOT NULL UNIQUE,
  is_admin      boolean NOT NULL DEFAULT false,
  password_hash text NOT NULL,
  UNIQUE (tenant, id)
);

-- Each unique key and foreign key includes the tenant. PostgreSQL checks constraints without applying policies, so
-- their errors could otherwise reveal another tenant's rows.
CREATE TABLE tb_project (
  id     uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant uuid NOT NULL DEFAULT current_tenant(),
  name   text NOT NULL,
  UNIQUE (tenant, id),
  CONSTRAINT project_name UNIQUE (tenant, name)
);
COMMENT ON CONSTRAINT project_name ON tb_project IS '@message There is already a project of that name';

CREATE TABLE tb_task (
  id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant     uuid NOT NULL DEFAULT current_tenant(),
  project_id uuid NOT NULL,
  author_id  uuid NOT NULL,
  title      text NOT NULL,
  done       boolean NOT NULL DEFAULT false,
  FOREIGN KEY (tenant, project_id) REFERENCES tb_project (tenant, id),
  FOREIGN KEY (tenant, author_id) REFERENCES tb_member (tenant, id)
);
CREATE INDEX ON tb_task (project_id);

ALTER TABLE tb_member ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_project ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_task ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON tb_member USING (tenant = current_tenant());
CREATE POLICY own ON tb_project USING (tenant = current_tenant());
CREATE POLICY own ON tb_task USING (tenant = current_tenant());

GRANT SELECT (id, name, email) ON tb_member TO saas_member;
GRANT SELECT ON tb_project TO saas_member;
GRANT INSERT ON tb_project TO saas_admin;
GRANT SELECT, INSERT, UPDATE ON tb_task TO saas_member;
