CREATE TYPE mood AS ENUM ('calm', '3 cheers');
CREATE TYPE symbol AS ENUM ('+', '-');
CREATE TYPE address AS (street text, "zip code" int);
CREATE TABLE tb_user (pk_user int, id uuid, name text, mood mood, born date, tags text[], balance numeric);

CREATE VIEW v_user AS SELECT id, pk_user, jsonb_build_object('id', id, 'name', name) AS data FROM tb_user;
COMMENT ON VIEW v_user IS E'Someone with "quotes", \\ and `ticks`.\r\nA second\x07line.';
CREATE VIEW v_users AS SELECT pk_user, id, mood, born, tags, balance, '+'::symbol AS symbol, name AS view FROM tb_user;
CREATE VIEW v_team AS SELECT id, jsonb_build_object(
  'lead', data, 'members', (SELECT jsonb_agg(data) FROM v_user), 'siteURL', 'x'::text, 'e-mail', 'x'::text, 'größe', 1, '_and', 1,
  'office', jsonb_build_object('floor', 1, 'empty', jsonb_build_object('名', 1))) AS data FROM v_user;
-- Its sponsor has a user's keys, but nothing says that it is one.
CREATE VIEW v_date AS SELECT id, jsonb_build_object('sponsor', jsonb_build_object('id', id, 'name', name)) AS data FROM tb_user;
CREATE VIEW v_totals AS SELECT count(*) FROM tb_user;
CREATE VIEW v_odd AS SELECT point(1, 2) AS id;
CREATE VIEW "v_2" AS SELECT 1 AS id;
CREATE SCHEMA "Old";
CREATE VIEW "Old".v_user AS SELECT 1 AS id;

CREATE TABLE tv_order (id int, data jsonb);
INSERT INTO tv_order VALUES
  (1, '{"total": 1, "at": "2026-01-01T10:00:00+01:00", "note": null, "mixed": 1, "lines": [{"count": 1}], "user": {"id": "a", "name": "A"}}'),
  (2, '{"total": 1.5, "at": null, "note": "x", "mixed": "one", "lines": []}');
CREATE VIEW v_order AS TABLE tv_order;
CREATE VIEW v_unseen AS SELECT * FROM tv_order WHERE false;

CREATE FUNCTION fn_create_user(p_name text, p_mood mood DEFAULT NULL) RETURNS mutation_response RETURN mutation_success();
CREATE FUNCTION fn_tidy(input jsonb) RETURNS mutation_response RETURN mutation_success();
CREATE FUNCTION fn_move(p_to address, VARIADIC p_ids uuid[]) RETURNS void LANGUAGE sql AS '';
CREATE FUNCTION fn_users(query text) RETURNS SETOF v_user STABLE LANGUAGE sql AS 'TABLE v_user';
CREATE FUNCTION fn_team() RETURNS TABLE (size bigint, home address) STABLE LANGUAGE sql AS 'SELECT 1, NULL::address';
CREATE FUNCTION fn_area(int) RETURNS int IMMUTABLE RETURN $1;
CREATE FUNCTION fn_area(w float8, h float8) RETURNS float8 IMMUTABLE RETURN w * h;
CREATE FUNCTION fn_any(x anyelement) RETURNS anyelement LANGUAGE sql AS 'SELECT x';
CREATE FUNCTION fn_audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN END';
CREATE PROCEDURE fn_batch() LANGUAGE sql AS '';
CREATE FUNCTION helper() RETURNS int RETURN 1;

-- A table stands in for a view, a type has a reserved name, and mutations are in schemas of their own, without fn_.
CREATE TABLE tv_plan (id int, data jsonb);
INSERT INTO tv_plan VALUES (1, '{"id": 1, "title": "Basic"}');
CREATE TABLE legacy_plan (id int);
CREATE VIEW v_subscription AS SELECT id, jsonb_build_object('id', id) AS data FROM tv_plan;
CREATE SCHEMA app;
CREATE SCHEMA core;
CREATE FUNCTION core.respond() RETURNS mutation_response IMMUTABLE RETURN NULL::mutation_response;
CREATE FUNCTION core.create_subscription(p_plan int) RETURNS mutation_response RETURN mutation_success();
CREATE FUNCTION app.create_subscription(p_plan int) RETURNS mutation_response LANGUAGE plpgsql AS 'BEGIN RETURN core.create_subscription(p_plan); END';
CREATE FUNCTION app.slug(text) RETURNS text RETURN lower($1);
CREATE FUNCTION fn_my_name(hasura_session json) RETURNS text LANGUAGE sql STABLE RETURN hasura_session ->> 'x-hasura-user-id';
