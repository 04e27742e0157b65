DO $$ BEGIN CREATE ROLE owners_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE owners_service BYPASSRLS; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE owners_wider; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE owners_alike; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE owners_super SUPERUSER; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE TABLE note (id int PRIMARY KEY, author text);
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON note TO owners_user, owners_service USING (author = current_setting('jwt.claims.sub', true));
CREATE POLICY alike ON note TO owners_alike USING (author = current_setting('jwt.claims.sub', true) AND id > 0);
CREATE POLICY wider ON note TO owners_wider USING (true);
CREATE VIEW by_wider AS TABLE note;
CREATE VIEW by_alike AS TABLE note;
ALTER VIEW by_wider OWNER TO owners_wider;
ALTER VIEW by_alike OWNER TO owners_alike;

-- Callers have no policy here, and the view's owner has one that reads their claims.
CREATE TABLE inside (id int PRIMARY KEY, author text);
ALTER TABLE inside ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON inside TO owners_alike USING (author = current_setting('jwt.claims.sub', true));
CREATE VIEW by_stand_in AS TABLE inside;
ALTER VIEW by_stand_in OWNER TO owners_alike;

CREATE FUNCTION fn_definer() RETURNS bigint LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public RETURN (SELECT count(*) FROM note);
CREATE FUNCTION fn_bound_definer() RETURNS bigint LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public RETURN (SELECT count(*) FROM note);
ALTER FUNCTION fn_definer OWNER TO owners_super;
ALTER FUNCTION fn_bound_definer OWNER TO owners_alike;
CREATE VIEW calls_definer AS SELECT fn_definer() AS id;
CREATE FUNCTION among(int, int) RETURNS boolean LANGUAGE sql STABLE RETURN $1 IN (SELECT id FROM by_wider);
CREATE OPERATOR === (FUNCTION = among, LEFTARG = int, RIGHTARG = int);
CREATE VIEW by_operator AS SELECT id FROM generate_series(1, 9) id WHERE id === 0;
CREATE FUNCTION fn_text() RETURNS bigint LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN (SELECT count(*) FROM note); END $$;

-- A function whose body is a string is checked in the same way. Only a login function may bypass policies without bypass_rls.
CREATE TYPE owners_token AS (role text, sub text);
CREATE FUNCTION fn_text_definer() RETURNS bigint LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public AS $$ BEGIN RETURN (SELECT count(*) FROM note); END $$;
CREATE FUNCTION fn_over_definer() RETURNS bigint LANGUAGE sql STABLE AS 'SELECT fn_definer()';
CREATE FUNCTION fn_login() RETURNS owners_token LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public AS $$ SELECT 'owners_user', author FROM note $$;
CREATE FUNCTION fn_built(name text) RETURNS SETOF int LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public
  AS $$ BEGIN RETURN QUERY EXECUTE format('SELECT id FROM %I', name); END $$;
CREATE FUNCTION fn_constant(n int) RETURNS SETOF int LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = public
  AS $$ BEGIN RETURN QUERY EXECUTE 'SELECT $1' USING n; END $$;
ALTER FUNCTION fn_built OWNER TO owners_super;
ALTER FUNCTION fn_constant OWNER TO owners_super;
ALTER FUNCTION fn_text_definer OWNER TO owners_super;
ALTER FUNCTION fn_login OWNER TO owners_super;

-- A function that a policy calls only filters rows, so it cannot leak them.
CREATE TABLE shared (id int PRIMARY KEY);
ALTER TABLE shared ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_notes ON shared USING (fn_definer() > 0);

-- Anyone may read these rows, and no one may write them.
CREATE TABLE notice (id int);
ALTER TABLE notice ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON notice FOR SELECT USING (true);
CREATE FUNCTION fn_wipe() RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = public BEGIN ATOMIC DELETE FROM notice; END;
ALTER FUNCTION fn_wipe OWNER TO owners_super;

CREATE SCHEMA api;
CREATE TABLE api.tag (id int PRIMARY KEY);
CREATE VIEW api.leaky AS TABLE by_wider;
CREATE VIEW api.meant_view AS TABLE by_wider;
CREATE FUNCTION api.tag_notes(t api.tag) RETURNS bigint LANGUAGE sql STABLE RETURN fn_definer();
CREATE FUNCTION api.meant_count() RETURNS bigint LANGUAGE sql STABLE RETURN fn_definer();
GRANT USAGE ON SCHEMA api TO PUBLIC;
GRANT SELECT ON ALL TABLES IN SCHEMA public, api TO owners_user, owners_wider, owners_alike;
GRANT SELECT ON note TO owners_service;
