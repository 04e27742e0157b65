CREATE FUNCTION echo_text(v text DEFAULT NULL) RETURNS text LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION echo_int(v int DEFAULT NULL) RETURNS int LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION echo_float(v float8 DEFAULT NULL) RETURNS float8 LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION echo_boolean(v boolean DEFAULT NULL) RETURNS boolean LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION echo_ints(v int[] DEFAULT NULL) RETURNS int[] LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION echo_texts(v text[] DEFAULT NULL) RETURNS text[] LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION echo_json(v jsonb DEFAULT NULL) RETURNS jsonb LANGUAGE sql STABLE AS 'SELECT v';

CREATE TABLE pet (id int PRIMARY KEY, name text NOT NULL, nick text, age int, friend jsonb);
INSERT INTO pet VALUES (1, 'Rex', 'R', 3, '{"id": 2, "name": "Tom"}');

CREATE FUNCTION save(ok boolean) RETURNS mutation_response LANGUAGE sql AS $$
  SELECT CASE WHEN ok THEN 'success' ELSE 'conflict' END, NULL, '1', 'Pet', NULL::jsonb, NULL::text[], NULL::jsonb, NULL::jsonb
$$;
