DO $$ BEGIN
  CREATE ROLE embedded_clerk; CREATE ROLE embedded_boss; CREATE ROLE embedded_audit;
EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;
CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL, salary int NOT NULL, bonus int NOT NULL, iban text NOT NULL);
CREATE TABLE review (id int PRIMARY KEY, verdict text NOT NULL);
GRANT SELECT ON person, review TO PUBLIC;
CREATE FUNCTION fn_search() RETURNS jsonb LANGUAGE sql STABLE RETURN NULL::jsonb;
CREATE FUNCTION fn_edit(p_change jsonb) RETURNS void LANGUAGE sql AS '';
