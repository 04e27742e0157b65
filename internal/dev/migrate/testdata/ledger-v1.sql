-- A ledger in its first format. "SELECT 1/0;" is recorded as 1.sql and as a.sql, and a view of b.sql is waiting to be
-- made again. Never edit it: add another.
CREATE SCHEMA fraiseql_migrate;
CREATE TABLE fraiseql_migrate.version (version int NOT NULL);
COMMENT ON TABLE fraiseql_migrate.version IS 'fraiseql format 1';
CREATE TABLE fraiseql_migrate.migration (number bigint PRIMARY KEY, name text NOT NULL, sha256 text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now());
CREATE TABLE fraiseql_migrate.applied_script (name text PRIMARY KEY, sha256 text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now());
CREATE TABLE fraiseql_migrate.object (identity text PRIMARY KEY, script text NOT NULL, access jsonb);

CREATE FUNCTION f(n int) RETURNS int RETURN n;

INSERT INTO fraiseql_migrate.version VALUES (1);
INSERT INTO fraiseql_migrate.migration VALUES (1, '1.sql', '4f4252855bab2735fe608dbddbd813a22ad3ece06053c0c40ccdacb000eff20b');
INSERT INTO fraiseql_migrate.applied_script VALUES
  ('a.sql', '4f4252855bab2735fe608dbddbd813a22ad3ece06053c0c40ccdacb000eff20b'),
  ('b.sql', '4f4252855bab2735fe608dbddbd813a22ad3ece06053c0c40ccdacb000eff20b');
INSERT INTO fraiseql_migrate.object VALUES
  ('function public.f(integer)', 'b.sql', NULL),
  ('view public.v_dropped', 'b.sql', '{"owner": "postgres", "grants": [{"role": "pg_monitor", "privilege": "SELECT (id)", "grantable": true}]}');
