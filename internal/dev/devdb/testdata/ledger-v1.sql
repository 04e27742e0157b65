-- A ledger in its first format, after "SELECT 1/0;" was recorded as db/schema.sql. Never edit it: add another.
CREATE SCHEMA fraiseql_dev;
CREATE TABLE fraiseql_dev.applied_script (
    name       text PRIMARY KEY,
    sha256     text NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT now()
);
INSERT INTO fraiseql_dev.applied_script (name, sha256)
VALUES ('db/schema.sql', '4f4252855bab2735fe608dbddbd813a22ad3ece06053c0c40ccdacb000eff20b');
