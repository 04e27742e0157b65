-- The options that an object's CREATE statement gave it. Any others were set elsewhere, and outlast that statement.
ALTER TABLE $schema.object ADD COLUMN IF NOT EXISTS declared jsonb;

-- The digest of each set of repeatable files that a later one has replaced, since the last numbered migration.
CREATE TABLE $schema.superseded (
  sha256      text PRIMARY KEY,
  replaced_at timestamptz NOT NULL DEFAULT now()
);
