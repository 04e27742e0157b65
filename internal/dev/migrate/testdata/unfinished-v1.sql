-- A ledger whose first migration ran outside a transaction and was cut off. Its first statement, "UPDATE t SET a = a + 1;", had
-- committed. Its second, "CREATE INDEX CONCURRENTLY i ON t (a)", was running, and then finished. Never edit this file: add another.
CREATE SCHEMA fraiseql_migrate;
CREATE TABLE fraiseql_migrate.version (version int NOT NULL);
COMMENT ON TABLE fraiseql_migrate.version IS 'fraiseql format 1';
CREATE TABLE fraiseql_migrate.migration (number bigint PRIMARY KEY, name text NOT NULL, sha256 text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now());
CREATE TABLE fraiseql_migrate.applied_script (name text PRIMARY KEY, sha256 text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now());
CREATE TABLE fraiseql_migrate.object (identity text PRIMARY KEY, script text NOT NULL, access jsonb, declared jsonb);
CREATE TABLE fraiseql_migrate.superseded (sha256 text PRIMARY KEY, replaced_at timestamptz NOT NULL DEFAULT now());

CREATE TABLE t AS SELECT 1 AS a;
CREATE INDEX i ON t (a);

INSERT INTO fraiseql_migrate.version VALUES (0);
INSERT INTO fraiseql_migrate.applied_script VALUES
  ('fraiseql:unfinished up 1', 'b973e10ed1285811dcfccb6bf32992d40028acac681fbae324cfad85de3dd94d running');
