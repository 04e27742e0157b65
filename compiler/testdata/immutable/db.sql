CREATE TABLE rate (id int PRIMARY KEY, factor int NOT NULL);
CREATE TABLE born (id int PRIMARY KEY, day date NOT NULL);

-- Each of these is wrongly IMMUTABLE, and is reached in another way.
CREATE FUNCTION fn_served() RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT current_setting('jwt.claims.sub', true) $$;
CREATE FUNCTION in_view() RETURNS text LANGUAGE sql IMMUTABLE RETURN current_user;
CREATE VIEW v_mine AS SELECT id FROM rate WHERE in_view() <> '';
CREATE FUNCTION in_policy(claim text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN pg_catalog.CURRENT_SETTING (claim); END $$;
CREATE TABLE note (id int PRIMARY KEY, author text);
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON note USING (author = in_policy('jwt.claims.sub'));
CREATE FUNCTION honest() RETURNS text LANGUAGE sql STABLE AS $$ SELECT current_setting('app.org') $$;
CREATE SCHEMA "Inner";
CREATE FUNCTION "Inner"."In Text"() RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT honest() $$;
CREATE FUNCTION fn_nested() RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN "Inner"."In Text"(); END $$;
CREATE FUNCTION fn_table() RETURNS int LANGUAGE sql IMMUTABLE AS $$ SELECT max(factor) FROM generate_series(1, 2), ONLY rate $$;
CREATE FUNCTION fn_dynamic() RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE sub text; BEGIN EXECUTE 'SELECT current_setting(''jwt.claims.sub'')' INTO sub; RETURN sub; END $$;
CREATE FUNCTION fn_settings() RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT setting FROM pg_settings WHERE name = 'TimeZone' $$;
CREATE FUNCTION fn_clock() RETURNS timestamptz LANGUAGE sql IMMUTABLE RETURN now();
CREATE FUNCTION in_operator(int, int) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN pg_has_role('pg_monitor', 'USAGE');
CREATE OPERATOR === (FUNCTION = in_operator, LEFTARG = int, RIGHTARG = int);
CREATE VIEW v_operator AS SELECT id FROM rate WHERE 1 === 1;
CREATE FUNCTION in_default() RETURNS text LANGUAGE sql IMMUTABLE RETURN current_setting('jwt.claims.sub');
CREATE FUNCTION in_trigger() RETURNS text LANGUAGE sql IMMUTABLE RETURN current_setting('jwt.claims.sub');
CREATE TABLE draft (id int NOT NULL, author text DEFAULT in_default(), editor text);
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.editor := in_trigger(); RETURN NEW; END $$;
CREATE TRIGGER stamp BEFORE INSERT ON draft FOR EACH ROW EXECUTE FUNCTION stamp();
CREATE FUNCTION fn_write() RETURNS void LANGUAGE sql AS $$ INSERT INTO draft (id) VALUES (1) $$;

-- These do no harm.
CREATE FUNCTION never_reached() RETURNS text LANGUAGE sql IMMUTABLE RETURN current_setting('app.org');
CREATE FUNCTION fn_words(born date) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  rate int := extract(year FROM born); -- not current_setting('x') FROM rate
  "current_user" text := 'SELECT current_user FROM rate'; /* nor /* this */ current_user */
BEGIN
  IF 1 IS DISTINCT FROM rate THEN
    RAISE NOTICE 'called by %', current_user;
  END IF;
  RETURN (WITH note AS (SELECT $x$ FROM rate $x$ AS user) SELECT note.user FROM note ORDER BY 1, rate);
END $$;
CREATE FUNCTION fn_years(day date) RETURNS int LANGUAGE sql IMMUTABLE RETURN (current_date - day) / 365;
CREATE FUNCTION fn_set() RETURNS SETOF int LANGUAGE sql IMMUTABLE AS $$ SELECT factor FROM rate $$;
CREATE FUNCTION fn_row() RETURNS int LANGUAGE sql IMMUTABLE RETURN (ROW(1, 2)::rate).factor;
CREATE FUNCTION label(int) RETURNS text LANGUAGE sql IMMUTABLE RETURN $1::text;
CREATE FUNCTION label(text) RETURNS text LANGUAGE sql STABLE RETURN current_setting($1);
CREATE FUNCTION fn_label() RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT label(1) $$;
CREATE FUNCTION fn_pick(p_id int) RETURNS text LANGUAGE sql IMMUTABLE RETURN 'one';
CREATE FUNCTION fn_pick(p_id date) RETURNS text LANGUAGE sql IMMUTABLE RETURN current_user;
