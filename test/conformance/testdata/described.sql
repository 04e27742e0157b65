CREATE TABLE thing (id int PRIMARY KEY, name text NOT NULL, kind text, old text, older text);

CREATE FUNCTION find(
  "int" int, "float" float8, huge float8, flag boolean, id text, string text, empty text, kind text, kinds text[],
  lone int[], grid jsonb, required int, range jsonb, ranges jsonb, big bigint, price numeric, moment timestamptz,
  day date, clock time, uuid uuid, "json" jsonb, legacy int
) RETURNS jsonb LANGUAGE sql STABLE AS 'SELECT grid';

CREATE FUNCTION save(range jsonb) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
