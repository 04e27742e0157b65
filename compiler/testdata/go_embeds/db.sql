DO $$ BEGIN CREATE ROLE embeds_clerk; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE embeds_boss; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE TABLE person (id int PRIMARY KEY, salary int NOT NULL, bonus int NOT NULL, city text NOT NULL);
GRANT SELECT ON person TO PUBLIC;
CREATE FUNCTION fn_move(p_city text) RETURNS void LANGUAGE sql AS '';
CREATE FUNCTION fn_find() RETURNS jsonb LANGUAGE sql STABLE RETURN NULL::jsonb;
