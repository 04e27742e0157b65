-- Change capture for automatic cascade. It is made from the project's declarations and views: make and apply it again
-- when they change. It is safe to apply twice. DROP SCHEMA fraiseql_capture CASCADE removes it.

CREATE SCHEMA IF NOT EXISTS fraiseql_capture;
GRANT USAGE ON SCHEMA fraiseql_capture TO PUBLIC;

-- The log is a setting of the transaction, so it writes no row and is rolled back with any savepoint. It is empty
-- outside a capture, and otherwise a JSON array that lacks its closing bracket. The first item is 0. Each other is
-- ["target", "id", whether it is new], with an empty target for a fault. A null id stands for any entity, and is new
-- after TRUNCATE.
CREATE OR REPLACE FUNCTION fraiseql_capture.note(log text, target text, ids text[], new boolean DEFAULT false) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  id   text;
  item text;
BEGIN
  FOREACH id IN ARRAY CASE WHEN cardinality(ids) <= 500 THEN array_remove(ids, NULL) ELSE '{NULL}' END LOOP
    item := E'\n,' || rtrim(to_json(ARRAY[target, id])::text, ']') || ',';
    CONTINUE WHEN strpos(log, item || CASE WHEN id IS NULL THEN new::text ELSE '' END) > 0;
    IF id IS NOT NULL AND cardinality(string_to_array(log, E'\n')) > 500 THEN
      RETURN fraiseql_capture.note(log, target, NULL);
    END IF;
    log := log || item || new || ']';
  END LOOP;
  RETURN log;
END $$;

-- Returns the row of each item, as the caller sees it. Being STABLE, it reads from the snapshot of the calling query.
CREATE OR REPLACE FUNCTION fraiseql_capture.read(earlier boolean, patience interval) RETURNS text
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_variable
DECLARE
  log    jsonb := current_setting('fraiseql_capture.log') || ']';
  target text COLLATE "C";
  one    text;
  rows   text[];
  bytes  int := 0;
  due    timestamptz := clock_timestamp() + patience;
BEGIN
  FOR i IN 1 .. jsonb_array_length(log) - 1 LOOP
    target := CASE WHEN log -> i ->> 1 IS NOT NULL AND NOT (earlier AND (log -> i -> 2)::boolean) THEN log -> i ->> 0 END;
    one := NULL;
    IF target = 'public.tb_book' THEN
      DECLARE wanted pg_catalog.int8 := log -> i ->> 1; BEGIN
        SELECT to_json(r.*)::text INTO one FROM (SELECT t."id" FROM public.tb_book t WHERE t.id = wanted) r;
      END;
    END IF;
    IF target = 'public.v_shelf' THEN
      DECLARE wanted pg_catalog.text := log -> i ->> 1; BEGIN
        SELECT to_json(r.*)::text INTO one FROM (SELECT t."book_count", t."id" FROM public.v_shelf t WHERE t.id = wanted) r;
      END;
    END IF;
    rows[i] := one;
    bytes := bytes + coalesce(octet_length(one), 0);
    IF bytes > 32 * 1024 * 1024 OR clock_timestamp() > due THEN
      RAISE 'the changed rows take more than 32 MiB, or more than % to read', patience;
    END IF;
  END LOOP;
  RETURN array_to_string(rows, ',', 'null');
END $$;

-- A cursor keeps the snapshot that it was opened in, so this one will give the rows as they were before the capture.
CREATE OR REPLACE FUNCTION fraiseql_capture.start(patience interval) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  earlier refcursor := 'fraiseql_capture';
  caller  name := current_user;
  log     text := set_config('fraiseql_capture.log', '[0', true);
BEGIN
  OPEN earlier NO SCROLL FOR SELECT caller, fraiseql_capture.read(true, patience);
END $$;

-- Returns a JSON array of the log, its rows before and its rows now; or of a fault alone, which never fails the
-- transaction. With settle, deferred triggers run first.
CREATE OR REPLACE FUNCTION fraiseql_capture.finish(settle boolean, patience interval) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  earlier refcursor := 'fraiseql_capture';
  caller  name;
  before  text;
  result  text;
BEGIN
  BEGIN
    IF settle THEN
      SET CONSTRAINTS ALL IMMEDIATE;
    END IF;
    IF current_setting('fraiseql_capture.log') = '' THEN
      RAISE 'the mutation reset all settings';
    END IF;
    FETCH earlier INTO caller, before;
    CLOSE earlier;
    IF caller <> current_user THEN
      RAISE 'the mutation changed the role';
    END IF;
    result := concat('[', current_setting('fraiseql_capture.log'), '],[', before, '],[', fraiseql_capture.read(false, patience), ']]');
  EXCEPTION WHEN OTHERS THEN
    result := json_build_array(SQLERRM);
    IF EXISTS (SELECT FROM pg_cursors WHERE name = 'fraiseql_capture') THEN
      CLOSE earlier;
    END IF;
  END;
  RETURN result || set_config('fraiseql_capture.log', '', true);
END $$;

GRANT EXECUTE ON FUNCTION fraiseql_capture.note, fraiseql_capture.read, fraiseql_capture.start, fraiseql_capture.finish TO PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."public.tb_book"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET row_security = off AS $$
#variable_conflict use_variable
DECLARE
  log     text := current_setting('fraiseql_capture.log', true);
  changed int;
BEGIN
  IF coalesce(log, '') = '' THEN
    RETURN NULL;
  END IF;
  BEGIN
    IF TG_OP = 'UPDATE' THEN
      PERFORM FROM new_rows LIMIT 500 + 1;
      GET DIAGNOSTICS changed = ROW_COUNT;
    END IF;
    IF changed = 1 THEN
      SELECT * INTO OLD FROM old_rows;
      SELECT * INTO NEW FROM new_rows;
      IF record_image_ne(ROW(OLD."id"), ROW(NEW."id")) THEN
        log := fraiseql_capture.note(log, 'public.tb_book', ARRAY[OLD."id"::text, NEW."id"::text]);
      END IF;
      IF record_image_ne(ROW(OLD."shelf"), ROW(NEW."shelf")) THEN
        log := fraiseql_capture.note(log, 'public.v_shelf', ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT OLD."shelf" UNION ALL SELECT NEW."shelf"))) t LIMIT 501));
      END IF;
    ELSIF changed <= 500 THEN
      log := fraiseql_capture.note(log, 'public.tb_book', ARRAY(SELECT t.key::text FROM (SELECT DISTINCT t.key FROM (
        SELECT t."id" AS key, ROW(t."id")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
        SELECT t."id" AS key, ROW(t."id")::text COLLATE "C" AS value, 1 FROM new_rows t
      ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) t LIMIT 501));
      log := fraiseql_capture.note(log, 'public.v_shelf', ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT DISTINCT t.key FROM (
        SELECT t."shelf" AS key, ROW(t."shelf")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
        SELECT t."shelf" AS key, ROW(t."shelf")::text COLLATE "C" AS value, 1 FROM new_rows t
      ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0))) t LIMIT 501));
    ELSIF TG_OP IN ('INSERT', 'DELETE') THEN
      log := fraiseql_capture.note(log, 'public.tb_book', ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501), TG_OP = 'INSERT');
      log := fraiseql_capture.note(log, 'public.v_shelf', ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT t."shelf" AS key FROM written t))) t LIMIT 501));
    ELSE
      log := fraiseql_capture.note(log, 'public.tb_book', NULL, TG_OP = 'TRUNCATE');
      log := fraiseql_capture.note(log, 'public.v_shelf', NULL, TG_OP = 'TRUNCATE');
    END IF;
  EXCEPTION WHEN OTHERS THEN
    log := fraiseql_capture.note(log, '', ARRAY[SQLERRM]);
  END;
  log := set_config('fraiseql_capture.log', log, true);
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."public.tb_book" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_book
  REFERENCING NEW TABLE AS written EXECUTE FUNCTION fraiseql_capture."public.tb_book"();
CREATE OR REPLACE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_book
  REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION fraiseql_capture."public.tb_book"();
CREATE OR REPLACE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_book
  REFERENCING OLD TABLE AS written EXECUTE FUNCTION fraiseql_capture."public.tb_book"();
CREATE OR REPLACE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_book EXECUTE FUNCTION fraiseql_capture."public.tb_book"();
ALTER TABLE ONLY public.tb_book ENABLE ALWAYS TRIGGER fraiseql_capture_insert, ENABLE ALWAYS TRIGGER fraiseql_capture_update,
  ENABLE ALWAYS TRIGGER fraiseql_capture_delete, ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;

CREATE OR REPLACE FUNCTION fraiseql_capture."public.tb_shelf"() RETURNS trigger
LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
  log     text := current_setting('fraiseql_capture.log', true);
  changed int;
BEGIN
  IF coalesce(log, '') = '' THEN
    RETURN NULL;
  END IF;
  BEGIN
    IF TG_OP = 'UPDATE' THEN
      PERFORM FROM new_rows LIMIT 500 + 1;
      GET DIAGNOSTICS changed = ROW_COUNT;
    END IF;
    IF changed = 1 THEN
      SELECT * INTO OLD FROM old_rows;
      SELECT * INTO NEW FROM new_rows;
      IF record_image_ne(ROW(OLD."id", OLD."pk"), ROW(NEW."id", NEW."pk")) THEN
        log := fraiseql_capture.note(log, 'public.v_shelf', ARRAY[OLD."id"::text, NEW."id"::text]);
      END IF;
    ELSIF changed <= 500 THEN
      log := fraiseql_capture.note(log, 'public.v_shelf', ARRAY(SELECT t.key::text FROM (SELECT DISTINCT t.key FROM (
        SELECT t."id" AS key, ROW(t."id", t."pk")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
        SELECT t."id" AS key, ROW(t."id", t."pk")::text COLLATE "C" AS value, 1 FROM new_rows t
      ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) t LIMIT 501));
    ELSIF TG_OP IN ('INSERT', 'DELETE') THEN
      log := fraiseql_capture.note(log, 'public.v_shelf', ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501), TG_OP = 'INSERT');
    ELSE
      log := fraiseql_capture.note(log, 'public.v_shelf', NULL, TG_OP = 'TRUNCATE');
    END IF;
  EXCEPTION WHEN OTHERS THEN
    log := fraiseql_capture.note(log, '', ARRAY[SQLERRM]);
  END;
  log := set_config('fraiseql_capture.log', log, true);
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."public.tb_shelf" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_shelf
  REFERENCING NEW TABLE AS written EXECUTE FUNCTION fraiseql_capture."public.tb_shelf"();
CREATE OR REPLACE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_shelf
  REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION fraiseql_capture."public.tb_shelf"();
CREATE OR REPLACE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_shelf
  REFERENCING OLD TABLE AS written EXECUTE FUNCTION fraiseql_capture."public.tb_shelf"();
CREATE OR REPLACE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_shelf EXECUTE FUNCTION fraiseql_capture."public.tb_shelf"();
ALTER TABLE ONLY public.tb_shelf ENABLE ALWAYS TRIGGER fraiseql_capture_insert, ENABLE ALWAYS TRIGGER fraiseql_capture_update,
  ENABLE ALWAYS TRIGGER fraiseql_capture_delete, ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;

-- Drops the triggers of tables that are no longer read.
DO $$
DECLARE
  unused regprocedure;
BEGIN
  FOR unused IN
    SELECT oid FROM pg_proc WHERE pronamespace = 'fraiseql_capture'::regnamespace AND prorettype = 'trigger'::regtype
    AND proname <> ALL (ARRAY['', 'public.tb_book', 'public.tb_shelf'])
  LOOP
    EXECUTE format('DROP FUNCTION %s CASCADE', unused);
  END LOOP;
END $$;

-- What the above covers, for `fraiseql validate`.
CREATE OR REPLACE FUNCTION fraiseql_capture.manifest() RETURNS text
LANGUAGE sql STABLE AS $$SELECT '{"version":1,"sources":{"public.tb_book":{"id_type":"pg_catalog.int8","columns":["id"],"plain":true},"public.v_shelf":{"id_type":"pg_catalog.text","columns":["book_count","id"],"plain":true}},"tables":{"public.tb_book":[{"target":"public.tb_book","columns":["id"],"key":"id","creates":true},{"target":"public.v_shelf","columns":["shelf"],"key":"shelf","lookups":[{"table":"public.tb_shelf","from":"pk","to":"id"}]}],"public.tb_shelf":[{"target":"public.v_shelf","columns":["id","pk"],"key":"id","creates":true}]}}'$$;
GRANT EXECUTE ON FUNCTION fraiseql_capture.manifest TO PUBLIC;
