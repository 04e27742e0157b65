CREATE ROLE fn_reader;
CREATE SCHEMA api;
GRANT USAGE ON SCHEMA api TO fn_reader;
CREATE TABLE api.notes (id int PRIMARY KEY);
CREATE TABLE api.secrets (id int PRIMARY KEY);
CREATE TABLE api.staff (name text, wage int);
GRANT SELECT ON api.notes TO fn_reader;
GRANT SELECT (name) ON api.staff TO fn_reader;

-- These are served.
CREATE TYPE api.note_edge AS (weight int);
CREATE FUNCTION api.weigh(edge api.note_edge) RETURNS api.note_edge LANGUAGE sql RETURN edge;
CREATE FUNCTION api.guarded() RETURNS int LANGUAGE sql STABLE SECURITY DEFINER SET search_path = '' RETURN 1;
CREATE FUNCTION api.unguarded() RETURNS int LANGUAGE sql STABLE SECURITY DEFINER SET work_mem = '8MB' RETURN 1;

-- These are skipped with no finding.
CREATE EXTENSION pg_trgm SCHEMA api;
CREATE TYPE api.span AS RANGE (subtype = float8);
CREATE FUNCTION api.on_write() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';

-- These are left out, each with a finding.
CREATE FUNCTION api.latest(first int) RETURNS SETOF api.notes LANGUAGE sql STABLE AS 'TABLE api.notes';
CREATE FUNCTION api.same(v anyelement) RETURNS anyelement LANGUAGE sql STABLE AS 'SELECT v';
CREATE FUNCTION api.shapeless() RETURNS record LANGUAGE sql STABLE AS 'SELECT 1, 2';
CREATE FUNCTION api.leak() RETURNS SETOF api.secrets LANGUAGE sql STABLE AS 'TABLE api.secrets';
CREATE FUNCTION api.rich(s api.staff) RETURNS bool LANGUAGE sql STABLE RETURN s.wage > 9;
CREATE FUNCTION api.twin(n int) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.twin(n text) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.grown(a int) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.grown(a int, b int = NULL) RETURNS int LANGUAGE sql RETURN 1;
CREATE FUNCTION api.notes_aggregate() RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.notes_id(api.notes) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api."été"() RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.alike(a_b int, "aB" int) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.echo(client_mutation_id text) RETURNS int LANGUAGE sql RETURN 1;
CREATE FUNCTION api.idle() RETURNS mutation_response LANGUAGE sql STABLE RETURN mutation_noop();
CREATE FUNCTION api.hidden() RETURNS int LANGUAGE sql STABLE RETURN 1;
COMMENT ON FUNCTION api.hidden IS '@omit';
CREATE FUNCTION api.locked() RETURNS int LANGUAGE sql STABLE RETURN 1;
REVOKE EXECUTE ON FUNCTION api.locked FROM PUBLIC;
CREATE PROCEDURE api.batch() LANGUAGE sql AS 'SELECT';
CREATE FUNCTION api.by_hand(n int) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION api.by_hand(n text) RETURNS int LANGUAGE sql STABLE RETURN 1;
