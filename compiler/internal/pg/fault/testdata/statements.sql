-- Each function whose name starts with case_ is an entry. A comment at the end of a line gives the finding that is expected there.
SET check_function_bodies = off;
CREATE TYPE stage AS ENUM ('draft', 'live');
CREATE TYPE pair AS (n int, label text);
CREATE DOMAIN email AS text CHECK (VALUE LIKE '%@%');
CREATE TABLE post (id int PRIMARY KEY, title text, stage stage, token uuid, at timestamptz, data jsonb, author email,
  twice int GENERATED ALWAYS AS (id * 2) STORED);
INSERT INTO post VALUES (1, 'é', 'draft', gen_random_uuid(), now(), '{"token": "00000000-0000-0000-0000-000000000000"}', 'a@b');
CREATE SCHEMA other;
CREATE TABLE other.hidden (id int);
CREATE TYPE other.pair AS (m int);

-- Names.
CREATE FUNCTION case_table() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM 'ééééééééééééééééééééééééééééééé'
  FROM posts; -- error FQ901
END $$;
CREATE FUNCTION case_columns(a_long_parameter_name int = 1) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  UPDATE post SET id = a_long_parameter_name + a_long_parameter_name,
    heading = '' -- error FQ901
  WHERE true;
  INSERT INTO post (id, heading) VALUES (2, ''); -- error FQ901
  PERFORM nothing(1); -- error FQ901
  PERFORM FROM post WHERE token = a_long_parameter_name; -- error FQ901
  RAISE NOTICE '%', no_variable; -- error FQ901
END $$;
CREATE FUNCTION case_declarations() RETURNS void LANGUAGE plpgsql AS $$ DECLARE
  a post.heading%TYPE; -- error FQ901
  b posts%ROWTYPE; -- error FQ901
  c no_type; -- error FQ901
  d int := nothing(); -- error FQ901
BEGIN END $$;
CREATE FUNCTION case_fields() RETURNS void LANGUAGE plpgsql AS $$ DECLARE p post; r record; c CURSOR FOR SELECT id FROM post; BEGIN
  PERFORM r.id; -- error FQ901
  p.heading := ''; -- error FQ901
  SELECT id, title AS name INTO r FROM post;
  PERFORM r.name, r.title; -- error FQ901
  SELECT r.id AS again INTO r;
  PERFORM FROM post WHERE token = r.again; -- error FQ901
  r := p;
  PERFORM r.title, r.name; -- error FQ901
  FOR x IN c LOOP
    PERFORM x.title; -- error FQ901
  END LOOP;
  OPEN c; FETCH c INTO r;
  PERFORM r.title; -- error FQ901
END $$;
CREATE FUNCTION case_sql() RETURNS text LANGUAGE sql AS $$
  SELECT heading FROM post -- error FQ901
$$;
CREATE FUNCTION on_path() RETURNS void LANGUAGE plpgsql AS $$ DECLARE p pair; BEGIN PERFORM p.m FROM hidden; END $$;
CREATE FUNCTION case_inherited_path() RETURNS void LANGUAGE plpgsql SET search_path = other, public AS $$ BEGIN PERFORM on_path(); END $$;
CREATE FUNCTION case_own_path() RETURNS void LANGUAGE plpgsql SET search_path = other AS $$ BEGIN
  PERFORM FROM post; -- error FQ901
END $$;

-- Types.
CREATE FUNCTION case_types() RETURNS int LANGUAGE plpgsql AS $$ DECLARE n int; u uuid; s stage; p pair; r record; BEGIN
  SELECT token INTO n FROM post; -- error FQ902
  SELECT data -> 'token' INTO u FROM post; -- error FQ902
  SELECT at, title INTO p FROM post; -- error FQ902
  s := 'lvie'; -- error FQ902
  r := 1; -- error FQ902
  UPDATE post SET stage = 'lvie'; -- error FQ902
  UPDATE post SET id = title; -- error FQ902
  IF gen_random_uuid() THEN END IF; -- error FQ902
  FOREACH n IN ARRAY 1 LOOP END LOOP; -- error FQ902
  CASE s WHEN 'lvie' THEN ELSE END CASE; -- error FQ902
  RETURN now(); -- error FQ902
END $$;
CREATE FUNCTION case_conversions() RETURNS text LANGUAGE plpgsql AS $$
DECLARE n int := '1'; u uuid := NULL; b boolean := 1; a bigint[] := ARRAY[1]; p pair; r record; e post.author%TYPE; m n%TYPE; BEGIN
  SELECT data ->> 'token', 1.5 INTO u, n FROM post;
  n := to_jsonb(n); a[1] := n; p := ROW(1, 'a'); p := NULL; r := NULL; e := 'a@b';
  SELECT 1 INTO p;
  FOREACH m IN ARRAY a LOOP END LOOP;
  RETURN now();
END $$;

-- Variables and columns.
CREATE FUNCTION case_conflict(id int = 1, title text = '') RETURNS void LANGUAGE plpgsql AS $$ DECLARE post post; BEGIN
  DELETE FROM post WHERE id = 1; -- error FQ903
  PERFORM FROM (SELECT 1 AS id) s WHERE id = 1; -- error FQ903
  PERFORM post.id FROM post; -- error FQ903
  INSERT INTO post (id, title) VALUES (id, title) ON CONFLICT (id) DO NOTHING; -- error FQ903
END $$;
CREATE FUNCTION case_no_conflict(id int = 2, key text = '') RETURNS TABLE (title text, total bigint) LANGUAGE plpgsql AS $$ <<own>> DECLARE q pair; BEGIN
  INSERT INTO post (id, title) VALUES (id, title);
  PERFORM FROM post p WHERE p.id = case_no_conflict.id AND own.q.n IS NULL;
  PERFORM FROM generate_series(1, id) n, (SELECT 1 AS one) s WHERE n = id AND key = '';
  RETURN QUERY SELECT DISTINCT p.title, count(*) AS total FROM post p GROUP BY p.title ORDER BY total, title;
  RETURN QUERY SELECT p.title, 1::bigint AS total FROM post p UNION SELECT '', 2 ORDER BY total;
  PERFORM * FROM other.hidden ORDER BY key;
END $$;
CREATE FUNCTION case_use_column(id text = '') RETURNS void LANGUAGE plpgsql AS $$ #variable_conflict use_column
BEGIN PERFORM FROM post WHERE id = 1; END $$;
CREATE FUNCTION case_use_variable(id text = '') RETURNS void LANGUAGE plpgsql SET plpgsql.variable_conflict = use_variable AS $$
BEGIN PERFORM FROM post WHERE id = title; END $$;
CREATE FUNCTION case_hidden_parameter(id int = 1, title text = '') RETURNS bigint LANGUAGE sql AS $$
  SELECT count(*) FROM post WHERE title = case_hidden_parameter.title
  AND id = id -- warning FQ903
$$;
CREATE FUNCTION case_names_of_results(n int = 1, a int[] = '{1}') RETURNS void LANGUAGE plpgsql AS $$ DECLARE r record; p post; BEGIN
  SELECT n, a[1], p.title::varchar INTO r;
  PERFORM r.n + r.a, r.title, to_jsonb(r), to_jsonb(p.*), (p).id;
  PERFORM s.id, s.n FROM (SELECT p.*, r.n) s;
  PERFORM id + n FROM post WHERE id = ANY (a) GROUP BY id + n;
  p.id := 5;
  INSERT INTO other.hidden SELECT $1;
  PERFORM ROW(p.*) IS NULL, p.* IS DISTINCT FROM p.*;
END $$;

-- The end of a function.
CREATE FUNCTION case_no_return(n int = 0) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF n > 0 THEN RETURN 1; END IF;
END -- error FQ904
$$;
CREATE FUNCTION case_handler_without_return() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  RETURN 1 / 0;
EXCEPTION WHEN division_by_zero THEN NULL;
END -- error FQ904
$$;
CREATE FUNCTION case_exit_without_return() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  LOOP EXIT WHEN true; RETURN 1; END LOOP;
END -- error FQ904
$$;
CREATE FUNCTION case_conditions_may_cover_all(n int = 0) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF n > 0 THEN RETURN 1; ELSIF n <= 0 THEN RETURN 2; END IF;
END -- warning FQ904
$$;
CREATE FUNCTION case_loop_may_always_return(n int = 2) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  FOR i IN 1..n LOOP RETURN i; END LOOP;
END -- warning FQ904
$$;
CREATE FUNCTION case_always_returns(n int = 0) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF n > 0 THEN RAISE 'no'; ELSIF n < 0 THEN LOOP CONTINUE; END LOOP; ELSE
    CASE n WHEN 0 THEN WHILE true LOOP RETURN 1; END LOOP; END CASE;
  END IF;
END $$;

-- Results.
CREATE FUNCTION case_return_query() RETURNS SETOF pair LANGUAGE plpgsql AS $$ BEGIN
  RETURN QUERY SELECT id FROM post; -- error FQ905
  RETURN QUERY SELECT count(*), '' FROM post; -- error FQ905
  RETURN QUERY SELECT id, title FROM post;
  RETURN NEXT (1, ''::text, 2); -- error FQ905
END $$;
CREATE FUNCTION case_return_row() RETURNS pair LANGUAGE plpgsql AS $$ DECLARE r record; BEGIN
  SELECT 1::bigint, title INTO r FROM post;
  IF FOUND THEN RETURN r; END IF; -- error FQ905
  RETURN 1; -- error FQ902
END $$;
CREATE FUNCTION case_good_rows(n int = 1) RETURNS SETOF pair LANGUAGE plpgsql AS $$ DECLARE r record; BEGIN
  FOR r IN SELECT id, title FROM post LOOP RETURN NEXT r; END LOOP;
  RETURN NEXT (n, ''::text);
  RETURN NEXT NULL;
END $$;
CREATE FUNCTION case_sql_result() RETURNS TABLE (n int, label text) LANGUAGE sql AS $$
  SELECT * FROM post -- error FQ905
$$;
CREATE FUNCTION case_sql_casts() RETURNS pair LANGUAGE sql AS 'SELECT count(*), 1 FROM post';
CREATE FUNCTION case_sql_whole_row(p post = NULL) RETURNS post LANGUAGE sql AS 'SELECT q FROM post q WHERE q.id = p.id OR q.id = $1.id';
CREATE FUNCTION case_into_count() RETURNS void LANGUAGE plpgsql AS $$ DECLARE a int; b int; BEGIN
  SELECT 1 INTO a, b; -- warning FQ905
END $$;
CREATE FUNCTION case_strict_into_count() RETURNS void LANGUAGE plpgsql SET plpgsql.extra_errors = strict_multi_assignment AS $$ DECLARE a int; BEGIN
  SELECT 1, 2 INTO a; -- error FQ905
  a := 1, 2; -- error FQ905
END $$;
CREATE FUNCTION case_statements() RETURNS void LANGUAGE plpgsql AS $$ DECLARE n int; BEGIN
  SELECT 1; -- error FQ907
  DELETE FROM post RETURNING id; -- error FQ907
  DELETE FROM post INTO n; -- error FQ907
  UPDATE post SET twice = 1; -- error FQ907
  PERFORM title, count(*) FROM post; -- error FQ907
END $$;
CREATE FUNCTION case_stable() RETURNS void LANGUAGE plpgsql STABLE AS $$ BEGIN
  DELETE FROM post; -- error FQ907
END $$;

-- What cannot be known.
CREATE FUNCTION case_dynamic() RETURNS void LANGUAGE plpgsql AS $$ DECLARE r record; BEGIN
  EXECUTE 'SELECT 1 AS a, now() AS b' INTO r;
  PERFORM r.a + r.a, date_trunc('day', r.b), (r).a FROM post WHERE id = r.a;
  PERFORM FROM post WHERE heading = r.a AND false; -- error FQ901
END $$;
CREATE FUNCTION case_two_shapes(n int = 1) RETURNS void LANGUAGE plpgsql AS $$ DECLARE r record; last record; BEGIN
  IF n = 1 THEN SELECT 1 AS a INTO r; ELSE SELECT 1 AS b INTO r; END IF;
  IF n = 1 THEN PERFORM r.a; ELSE PERFORM r.b; END IF;
  FOR i IN 1..2 LOOP
    IF i = 2 THEN PERFORM last.c; END IF;
    SELECT 1 AS c INTO last;
  END LOOP;
END $$;
CREATE FUNCTION poly(a anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$ DECLARE b record; c ALIAS FOR $0; BEGIN
  b := a; c := b; PERFORM a.title, array_length(ARRAY[b], 1); RETURN c;
END $$;
CREATE FUNCTION case_polymorphic() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM poly(p) FROM post p; END $$;
CREATE FUNCTION fills_scratch() RETURNS void LANGUAGE plpgsql AS $$ BEGIN -- note FQ908
  INSERT INTO scratch VALUES (1); PERFORM nextval('counter');
END $$;
CREATE TABLE shadowed (a int);
CREATE FUNCTION case_temporary() RETURNS void LANGUAGE plpgsql AS $$ DECLARE r record; BEGIN -- note FQ908
  CREATE TEMP TABLE IF NOT EXISTS scratch (n int); CREATE TEMP SEQUENCE counter; CREATE TEMP TABLE shadowed AS SELECT title FROM post;
  PERFORM fills_scratch();
  FOR r IN SELECT n, title FROM pg_temp.scratch, shadowed LOOP PERFORM r.n; END LOOP;
  ALTER TABLE other.hidden ADD COLUMN added int;
  UPDATE other.hidden SET added = 1;
END $$;
CREATE FUNCTION makes(name text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('CREATE TEMP TABLE %I ()', name); END $$;
CREATE FUNCTION case_computed_table() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM makes('comp' || 'uted'); PERFORM FROM computed; END $$;
CREATE FUNCTION case_sets_path() RETURNS void LANGUAGE plpgsql AS $$ BEGIN SET LOCAL search_path = other; PERFORM FROM hidden; END $$;
CREATE FUNCTION case_looks_first() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  IF to_regclass('optional') IS NULL THEN RETURN; END IF;
  PERFORM FROM optional;
END $$;
CREATE FUNCTION may_fail() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM FROM optional; END $$;
CREATE FUNCTION case_expected() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  BEGIN PERFORM FROM optional; EXCEPTION WHEN undefined_table THEN END;
  BEGIN PERFORM nothing(); EXCEPTION WHEN syntax_error_or_access_rule_violation THEN END;
  BEGIN PERFORM may_fail(); EXCEPTION WHEN SQLSTATE '42P01' THEN END;
  BEGIN PERFORM FROM optional; EXCEPTION WHEN OTHERS THEN END; -- warning FQ901
END $$;
CREATE FUNCTION case_not_caught() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  BEGIN PERFORM FROM optional; EXCEPTION WHEN unique_violation THEN END; -- error FQ901
  BEGIN PERFORM FROM optional; EXCEPTION WHEN OTHERS THEN RAISE; END; -- error FQ901
END $$;
CREATE FUNCTION overloaded(int) RETURNS int LANGUAGE sql AS 'SELECT 1';
CREATE FUNCTION overloaded(uuid) RETURNS int LANGUAGE sql AS $$
  SELECT nothing() -- warning FQ901
$$;
CREATE FUNCTION case_overloads() RETURNS int RETURN overloaded(1);
CREATE FUNCTION case_unreadable() RETURNS void LANGUAGE plpgsql AS $$ -- warning FQ908
BEGIN undeclared := 1; END $$;

-- Triggers.
CREATE TABLE cat (lives int); CREATE TABLE dog (tricks int); CREATE TABLE fish (fins int);
CREATE FUNCTION by_table() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  IF TG_OP = 'DELETE' THEN RETURN OLD; END IF;
  IF TG_TABLE_NAME IN ('cat') THEN NEW.lives := 9; END IF;
  CASE TG_TABLE_NAME WHEN 'dog' THEN NEW.tricks := 1; ELSE END CASE;
  IF TG_RELID = 'dog'::regclass THEN PERFORM NEW.tricks; END IF;
  IF TG_OP = 'INSERT' THEN RETURN NEW; ELSIF TG_OP = 'UPDATE' THEN RETURN NEW; END IF;
END $$;
CREATE TRIGGER a BEFORE INSERT OR UPDATE OR DELETE ON cat FOR EACH ROW EXECUTE FUNCTION by_table();
CREATE TRIGGER a BEFORE INSERT ON dog FOR EACH ROW EXECUTE FUNCTION by_table();
CREATE FUNCTION by_rows() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM added.lives, a.lives FROM added, added a; RETURN NULL; END $$;
CREATE TRIGGER b AFTER INSERT ON cat REFERENCING NEW TABLE AS added EXECUTE FUNCTION by_rows();
CREATE FUNCTION case_shared_trigger() RETURNS void LANGUAGE sql AS $$
  INSERT INTO cat VALUES (1); INSERT INTO dog VALUES (1); UPDATE cat SET lives = 1; DELETE FROM cat
$$;
CREATE FUNCTION on_fish() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  PERFORM legs FROM caught; -- error FQ901
  IF TG_TABLE_NAME = 'fish' THEN
    PERFORM NEW.legs; -- error FQ901
  END IF;
  RETURN NEW;
END $$;
CREATE TRIGGER a AFTER INSERT ON fish REFERENCING NEW TABLE AS caught FOR EACH ROW EXECUTE FUNCTION on_fish();
CREATE FUNCTION case_trigger() RETURNS void BEGIN ATOMIC INSERT INTO fish VALUES (1); END;
