CREATE TYPE mood AS ENUM ('calm', 'cross');
CREATE TYPE pair AS (n int, label text);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE DOMAIN small AS positive CHECK (VALUE < 10);
CREATE DOMAIN document AS jsonb;

-- to_jsonb uses a cast to json for a scalar type, but not for a composite.
CREATE TYPE coded AS ENUM ('x');
CREATE FUNCTION coded_json(coded) RETURNS json LANGUAGE sql AS $$ SELECT '[1]'::json $$;
CREATE CAST (coded AS json) WITH FUNCTION coded_json;
CREATE FUNCTION pair_json(pair) RETURNS json LANGUAGE sql AS $$ SELECT '[1]'::json $$;
CREATE CAST (pair AS json) WITH FUNCTION pair_json;

CREATE TABLE author (id int PRIMARY KEY, gone int, name text);
CREATE TABLE post (id int, author int, title text);
CREATE TABLE extra (id int, key text, doc jsonb, tags text[]);

CREATE VIEW v_author AS SELECT id, jsonb_build_object('id', id, 'name', name) AS data FROM author;
ALTER TABLE author DROP gone;

CREATE FUNCTION opaque(int) RETURNS jsonb LANGUAGE plpgsql AS $$ BEGIN RETURN $1; END $$;
CREATE FUNCTION wrap(n int, doc jsonb) RETURNS jsonb RETURN jsonb_build_object('n', n, 'doc', doc);
CREATE FUNCTION titles(who int) RETURNS jsonb
BEGIN ATOMIC SELECT 1; SELECT json_agg(title) FROM post WHERE author = who; END;
CREATE FUNCTION countdown(n int) RETURNS jsonb RETURN NULL::jsonb;
CREATE OR REPLACE FUNCTION countdown(n int) RETURNS jsonb
RETURN CASE WHEN n > 0 THEN jsonb_build_object('next', countdown(n - 1)) END;
CREATE FUNCTION public.jsonb_build_object(text, int, int) RETURNS jsonb LANGUAGE sql AS $$ SELECT '1'::jsonb $$;

INSERT INTO author VALUES (1, 'Ann'), (2, NULL);
INSERT INTO post VALUES (1, 1, 'One'), (2, 1, NULL), (3, NULL, 'Orphan');
INSERT INTO extra VALUES
  (1, 'a', '{"a": "s", "b": {"c": [1]}}', '{a,b}'),
  (2, 'b', '{}', '{{a,b},{c,d}}'),
  (3, '0', '[1, {"a": true}]', '{}'),
  (4, 'z', '"s"', '{{{{{{a,b}}}}}}'),
  (5, 'a', 'null', NULL),
  (6, 'b', NULL, NULL);
