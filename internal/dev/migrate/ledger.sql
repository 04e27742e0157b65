CREATE SCHEMA IF NOT EXISTS $schema;

-- The number of applied migrations. The table's comment gives the format of the ledger.
CREATE TABLE $schema.version (version int NOT NULL);
INSERT INTO $schema.version VALUES (0);
COMMENT ON TABLE $schema.version IS 'fraiseql format 1';

CREATE TABLE $schema.migration (
  number     bigint PRIMARY KEY,
  name       text NOT NULL,
  sha256     text NOT NULL,
  applied_at timestamptz NOT NULL DEFAULT now()
);

-- Repeatable files, and fraiseql's own SQL under names that start with "fraiseql:".
CREATE TABLE $schema.applied_script (
  name       text PRIMARY KEY,
  sha256     text NOT NULL,
  applied_at timestamptz NOT NULL DEFAULT now()
);

-- The objects that each repeatable file owns. While an object is dropped, access keeps its owner and grants.
CREATE TABLE $schema.object (
  identity text PRIMARY KEY,
  script   text NOT NULL,
  access   jsonb
);
