-- The write side. Joins use the pk_* columns, which never leave the database; clients see id.

CREATE TYPE topic AS ENUM ('general', 'databases', 'release notes');

CREATE TABLE tb_user (
  pk_user bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id      uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  name    text NOT NULL,
  email   text NOT NULL,
  bio     text
);
CREATE UNIQUE INDEX ON tb_user (lower(email));

CREATE TABLE tb_post (
  pk_post    bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id         uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  fk_author  bigint NOT NULL REFERENCES tb_user,
  title      text NOT NULL,
  content    text NOT NULL,
  summary    text,
  topic      topic NOT NULL DEFAULT 'general',
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON tb_post (fk_author);

CREATE TABLE tb_comment (
  pk_comment bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id         uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
  fk_post    bigint NOT NULL REFERENCES tb_post ON DELETE CASCADE,
  fk_author  bigint NOT NULL REFERENCES tb_user,
  content    text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON tb_comment (fk_post);
CREATE INDEX ON tb_comment (fk_author);

-- A stored copy of v_post, so that reading a post joins nothing. Filters and sorts use the columns beside data.
CREATE TABLE tv_post (
  id         uuid PRIMARY KEY REFERENCES tb_post (id) ON DELETE CASCADE,
  author_id  uuid NOT NULL,
  created_at timestamptz NOT NULL,
  data       jsonb NOT NULL
);
CREATE INDEX ON tv_post (created_at DESC, id);
CREATE INDEX ON tv_post (author_id);
