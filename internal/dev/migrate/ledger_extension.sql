-- The options that an object's CREATE statement set. Any others were set elsewhere, and are kept when it is replaced.
ALTER TABLE $schema.object ADD COLUMN IF NOT EXISTS declared jsonb;

-- The digest of each set of repeatable files that a later one has replaced, since the last numbered migration.
CREATE TABLE $schema.superseded (
  sha256      text PRIMARY KEY,
  replaced_at timestamptz NOT NULL DEFAULT now()
);
