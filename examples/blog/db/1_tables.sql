-- The write side. Joins use the pk_* columns, which never leave the database; clients see id.
-- The development database runs a file again when it changes, so each statement can be repeated.

DO $$ BEGIN
  CREATE TYPE topic AS ENUM ('general', 'databases', 'release notes');
EXCEPTION WHEN duplicate_object THEN NULL;
END $$;

CREATE TABLE IF NOT EXISTS tb_user (
  pk_user bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id      uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  name    text NOT NULL,
  email   text NOT NULL,
  bio     text
);
CREATE UNIQUE INDEX IF NOT EXISTS tb_user_lower_idx ON tb_user (lower(email));
COMMENT ON INDEX tb_user_lower_idx IS '@message That email address is taken';

CREATE TABLE IF NOT EXISTS tb_post (
  pk_post    bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id         uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  fk_author  bigint NOT NULL REFERENCES tb_user,
  title      text NOT NULL,
  content    text NOT NULL,
  summary    text,
  topic      topic NOT NULL DEFAULT 'general',
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX IF NOT EXISTS tb_post_fk_author_idx ON tb_post (fk_author);

CREATE TABLE IF NOT EXISTS tb_comment (
  pk_comment bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id         uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  fk_post    bigint NOT NULL REFERENCES tb_post ON DELETE CASCADE,
  fk_author  bigint NOT NULL REFERENCES tb_user,
  content    text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX IF NOT EXISTS tb_comment_fk_post_idx ON tb_comment (fk_post);
CREATE INDEX IF NOT EXISTS tb_comment_fk_author_idx ON tb_comment (fk_author);
