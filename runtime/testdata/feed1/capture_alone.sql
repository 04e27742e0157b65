-- Change capture. It is made from the project's declarations and views: make and apply it again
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
    RAISE 'the capture was made for a project without automatic cascade';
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

-- The feed's tables. They are left alone once they are there, since a lock on them would deadlock with writers.
DO $$
DECLARE
  grantee text;
BEGIN
  IF to_regclass('fraiseql_capture.feed') IS NOT NULL THEN
    -- A later version brings the tables of an earlier one up to date here.
    IF (SELECT version FROM fraiseql_capture.feed) > 1 THEN
      RAISE 'the feed in fraiseql_capture was made by a newer fraiseql; upgrade, or drop that schema';
    END IF;
    -- A prepared transaction outlives a crash, and so must its rows of the outbox.
    IF current_setting('max_prepared_transactions') <> '0' AND (SELECT relpersistence = 'u' FROM pg_class WHERE oid = 'fraiseql_capture.outbox'::regclass) THEN
      ALTER TABLE fraiseql_capture.outbox SET LOGGED;
    END IF;
    RETURN;
  END IF;

  -- Each statement that changes something leaves its log here, so that commits or rolls back with it. A log is JSON
  -- arrays, each after a comma: ["target", whether they are new, ids]. Null or over 500 ids stand for any. An empty
  -- target stands for anything, and has a trigger's fault in place of an id.
  --
  -- It writes no WAL. A crash empties it and a standby lacks it, but after either servers take everything for changed.
  CREATE UNLOGGED TABLE fraiseql_capture.outbox (xid xid8 NOT NULL DEFAULT pg_current_xact_id(), log text NOT NULL);
  CREATE INDEX outbox_xid ON fraiseql_capture.outbox (xid);
  ALTER TABLE fraiseql_capture.outbox REPLICA IDENTITY FULL; -- or, once logged, a publication of all tables would forbid pruning
  -- A prepared transaction outlives a crash, and so must its rows of the outbox.
  IF current_setting('max_prepared_transactions') <> '0' AND (SELECT relpersistence = 'u' FROM pg_class WHERE oid = 'fraiseql_capture.outbox'::regclass) THEN
    ALTER TABLE fraiseql_capture.outbox SET LOGGED;
  END IF;

  -- One row. All transactions before mark had ended at marked_at, and the rows of those before pruned are gone.
  CREATE TABLE fraiseql_capture.feed (
    version   int PRIMARY KEY,
    mark      xid8 NOT NULL DEFAULT '0',
    marked_at timestamptz NOT NULL DEFAULT now(),
    pruned    xid8 NOT NULL DEFAULT '0'
  );
  INSERT INTO fraiseql_capture.feed (version) VALUES (1);

  -- When readers were last woken, in tenths of a second. A sequence, since that takes no lock and waits for no commit.
  CREATE SEQUENCE fraiseql_capture.woken;

  -- Whatever default privileges gave. Row-level security would do too, but fails the backups of pg_read_all_data.
  FOR grantee IN SELECT DISTINCT coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC') FROM pg_class, aclexplode(relacl) a
    WHERE relnamespace = 'fraiseql_capture'::regnamespace AND a.grantee <> relowner
  LOOP
    EXECUTE 'REVOKE ALL ON fraiseql_capture.outbox, fraiseql_capture.feed, fraiseql_capture.woken FROM ' || grantee;
  END LOOP;
END $$;

DO $$
DECLARE
  first boolean := to_regproc('fraiseql_capture.changes') IS NULL;
BEGIN
  -- Returns the logs of the transactions that have committed since a snapshot, in whatever order they began, and the
  -- snapshot to ask with next. Being STABLE, it sees just what that one does. gap says that some are missing: they have
  -- been pruned, or there are more than most or than 4 MB.
  CREATE OR REPLACE FUNCTION fraiseql_capture.changes(since pg_snapshot, most int, OUT snapshot pg_snapshot, OUT gap boolean, OUT logs text[])
  LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $f$
  BEGIN
    snapshot := pg_current_snapshot();
    gap := pg_snapshot_xmax(since) > pg_snapshot_xmax(snapshot)
      OR EXISTS (SELECT FROM fraiseql_capture.feed WHERE pg_snapshot_xmin(since) < pruned AND pruned <= pg_snapshot_xmax(snapshot));
    SELECT array_agg(log) FILTER (WHERE bytes <= 4000000), gap OR count(*) > most OR max(bytes) > 4000000 INTO logs, gap FROM (
      SELECT log, sum(octet_length(log)) OVER (ROWS UNBOUNDED PRECEDING) AS bytes FROM (
        SELECT log FROM fraiseql_capture.outbox WHERE xid = ANY (ARRAY(SELECT pg_snapshot_xip(since)))
        UNION ALL SELECT log FROM fraiseql_capture.outbox WHERE xid >= pg_snapshot_xmax(since) AND xid < pg_snapshot_xmax(snapshot)
      ) committed LIMIT most + 1) sized;
  END $f$;

  -- Deletes what committed a minute ago or more. A row's own age would not do, as its transaction may have been long.
  CREATE OR REPLACE FUNCTION fraiseql_capture.prune() RETURNS void
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $f$
  DECLARE
    due xid8;
    now pg_snapshot := pg_current_snapshot();
  BEGIN
    SELECT mark INTO due FROM fraiseql_capture.feed WHERE marked_at < clock_timestamp() - interval '1 minute' FOR UPDATE SKIP LOCKED;
    IF FOUND THEN
      -- Ids from the future are those of another server, which this database was restored from.
      due := least(due, pg_snapshot_xmin(now));
      DELETE FROM fraiseql_capture.outbox WHERE xid < due;
      DELETE FROM fraiseql_capture.outbox WHERE xid >= pg_snapshot_xmax(pg_current_snapshot()) AND xid IS DISTINCT FROM pg_current_xact_id_if_assigned();
      UPDATE fraiseql_capture.feed SET pruned = due, mark = pg_snapshot_xmin(now), marked_at = clock_timestamp() WHERE true;
    END IF;
  END $f$;

  -- Only once, so that narrowing this to the gateway's own role lasts.
  IF first THEN
    GRANT EXECUTE ON FUNCTION fraiseql_capture.changes, fraiseql_capture.prune TO PUBLIC;
  END IF;
END $$;

-- What few of the triggers' runs have to do once their log is in the outbox.
CREATE OR REPLACE FUNCTION fraiseql_capture.announce(log text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  whole text := current_setting('fraiseql_capture.log', true);
  item  jsonb;
BEGIN
  -- NOTIFY has commits take turns, so there is one for each tenth of a second, and readers go on looking for a while
  -- after it. A transaction that has sent one cannot be prepared.
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE THEN
    PERFORM setval('fraiseql_capture.woken', (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint),
      CASE WHEN current_setting('max_prepared_transactions') = '0' THEN pg_notify('fraiseql_capture', '') END;
  END IF;
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture.announce FROM PUBLIC;

-- Has running servers take everything for changed, after what fires no trigger, such as dropping a partition.
CREATE OR REPLACE FUNCTION fraiseql_capture.resync() RETURNS void
LANGUAGE sql AS $$ INSERT INTO fraiseql_capture.outbox (log) VALUES (',["",false,null]') $$;

CREATE OR REPLACE FUNCTION fraiseql_capture."insert public.tb_book"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET row_security = off AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.array_to_string(ARRAY[pg_catalog.concat(',["public.tb_book",true,', pg_catalog.to_json(ARRAY[r."id"::pg_catalog.text]), ']'),
      ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT r."shelf"))) t LIMIT 501))::text[])::text, 'null'), '[]') || ']',
      ',["~public.v_shelf",false,null]']::pg_catalog.text[], '') INTO STRICT log FROM written r LIMIT 2;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    BEGIN
      log := pg_catalog.concat(log, ',["public.tb_book",true,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
      log := pg_catalog.concat(log, ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT t."shelf" AS key FROM written t))) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
      log := pg_catalog.concat(log, ',["~public.v_shelf",false,' || nullif(coalesce(to_json((CASE WHEN NOT EXISTS (SELECT NULL AS key FROM written t) THEN '{}'::text[] END)::text[])::text, 'null'), '[]') || ']');
    EXCEPTION WHEN OTHERS THEN
      log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
  END;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_book" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_book
  REFERENCING NEW TABLE AS written EXECUTE FUNCTION fraiseql_capture."insert public.tb_book"();
ALTER TABLE ONLY public.tb_book ENABLE ALWAYS TRIGGER fraiseql_capture_insert;

CREATE OR REPLACE FUNCTION fraiseql_capture."update public.tb_book"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET row_security = off AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT * INTO STRICT OLD FROM old_rows;
    SELECT pg_catalog.array_to_string(ARRAY[CASE WHEN pg_catalog.record_image_ne(ROW(OLD."id"), ROW(r."id"))
      THEN pg_catalog.concat(',["public.tb_book",false,', pg_catalog.to_json(ARRAY[OLD."id"::pg_catalog.text, r."id"::pg_catalog.text]), ']') END,
      CASE WHEN pg_catalog.record_image_ne(ROW(OLD."shelf"), ROW(r."shelf"))
      THEN ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT OLD."shelf" UNION ALL SELECT r."shelf"))) t LIMIT 501))::text[])::text, 'null'), '[]') || ']' END,
      CASE WHEN pg_catalog.record_image_ne(ROW(OLD."shelf"), ROW(r."shelf"))
      THEN ',["~public.v_shelf",false,null]' END]::pg_catalog.text[], '') INTO STRICT log FROM new_rows r LIMIT 2;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      changed pg_catalog.int4;
    BEGIN
      -- There are fewer new rows if a partition's trigger has dropped one that was moving there.
      PERFORM FROM old_rows LIMIT 500 + 1;
      GET DIAGNOSTICS changed = ROW_COUNT;
      IF changed > 500 THEN
        log := pg_catalog.concat(log, ',["public.tb_book",false,null]');
        log := pg_catalog.concat(log, ',["public.v_shelf",false,null]');
        log := pg_catalog.concat(log, ',["~public.v_shelf",false,null]');
      ELSIF changed > 0 THEN
        log := pg_catalog.concat(log, ',["public.tb_book",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT DISTINCT t.key FROM (
          SELECT t."id" AS key, ROW(t."id")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
          SELECT t."id" AS key, ROW(t."id")::text COLLATE "C" AS value, 1 FROM new_rows t
        ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        log := pg_catalog.concat(log, ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT DISTINCT t.key FROM (
          SELECT t."shelf" AS key, ROW(t."shelf")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
          SELECT t."shelf" AS key, ROW(t."shelf")::text COLLATE "C" AS value, 1 FROM new_rows t
        ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0))) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        log := pg_catalog.concat(log, ',["~public.v_shelf",false,' || nullif(coalesce(to_json((CASE WHEN NOT EXISTS (SELECT DISTINCT t.key FROM (
          SELECT NULL AS key, ROW(t."shelf")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
          SELECT NULL AS key, ROW(t."shelf")::text COLLATE "C" AS value, 1 FROM new_rows t
        ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) THEN '{}'::text[] END)::text[])::text, 'null'), '[]') || ']');
      END IF;
    EXCEPTION WHEN OTHERS THEN
      log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
    END;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
  END;
  IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_book" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_book
  REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION fraiseql_capture."update public.tb_book"();
ALTER TABLE ONLY public.tb_book ENABLE ALWAYS TRIGGER fraiseql_capture_update;

CREATE OR REPLACE FUNCTION fraiseql_capture."delete public.tb_book"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET row_security = off AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.array_to_string(ARRAY[pg_catalog.concat(',["public.tb_book",false,', pg_catalog.to_json(ARRAY[r."id"::pg_catalog.text]), ']'),
      ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT r."shelf"))) t LIMIT 501))::text[])::text, 'null'), '[]') || ']',
      ',["~public.v_shelf",false,null]']::pg_catalog.text[], '') INTO STRICT log FROM written r LIMIT 2;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    BEGIN
      log := pg_catalog.concat(log, ',["public.tb_book",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
      log := pg_catalog.concat(log, ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM public.tb_shelf t WHERE t."pk" = ANY (ARRAY(SELECT t."shelf" AS key FROM written t))) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
      log := pg_catalog.concat(log, ',["~public.v_shelf",false,' || nullif(coalesce(to_json((CASE WHEN NOT EXISTS (SELECT NULL AS key FROM written t) THEN '{}'::text[] END)::text[])::text, 'null'), '[]') || ']');
    EXCEPTION WHEN OTHERS THEN
      log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
  END;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_book" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_book
  REFERENCING OLD TABLE AS written EXECUTE FUNCTION fraiseql_capture."delete public.tb_book"();
ALTER TABLE ONLY public.tb_book ENABLE ALWAYS TRIGGER fraiseql_capture_delete;

CREATE OR REPLACE FUNCTION fraiseql_capture."truncate public.tb_book"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET row_security = off AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  log := pg_catalog.concat(log, ',["public.tb_book",true,null]');
  log := pg_catalog.concat(log, ',["public.v_shelf",true,null]');
  log := pg_catalog.concat(log, ',["~public.v_shelf",true,null]');
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_book" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_book
  EXECUTE FUNCTION fraiseql_capture."truncate public.tb_book"();
ALTER TABLE ONLY public.tb_book ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;

CREATE OR REPLACE FUNCTION fraiseql_capture."insert public.tb_shelf"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.concat(',["public.v_shelf",true,', pg_catalog.to_json(ARRAY["id"::pg_catalog.text]), ']') INTO STRICT log FROM written r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      BEGIN
        log := pg_catalog.concat(log, ',["public.v_shelf",true,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
  END;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_shelf" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_shelf
  REFERENCING NEW TABLE AS written EXECUTE FUNCTION fraiseql_capture."insert public.tb_shelf"();
ALTER TABLE ONLY public.tb_shelf ENABLE ALWAYS TRIGGER fraiseql_capture_insert;

CREATE OR REPLACE FUNCTION fraiseql_capture."update public.tb_shelf"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT * INTO STRICT OLD FROM old_rows;
    SELECT CASE WHEN pg_catalog.record_image_ne(ROW(OLD."id", OLD."pk"), ROW("id", "pk"))
      THEN pg_catalog.concat(',["public.v_shelf",false,', pg_catalog.to_json(ARRAY[OLD."id"::pg_catalog.text, "id"::pg_catalog.text]), ']') END INTO STRICT log FROM new_rows r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      DECLARE
        changed pg_catalog.int4;
      BEGIN
        -- There are fewer new rows if a partition's trigger has dropped one that was moving there.
        PERFORM FROM old_rows LIMIT 500 + 1;
        GET DIAGNOSTICS changed = ROW_COUNT;
        IF changed > 500 THEN
          log := pg_catalog.concat(log, ',["public.v_shelf",false,null]');
        ELSIF changed > 0 THEN
          log := pg_catalog.concat(log, ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT DISTINCT t.key FROM (
            SELECT t."id" AS key, ROW(t."id", t."pk")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
            SELECT t."id" AS key, ROW(t."id", t."pk")::text COLLATE "C" AS value, 1 FROM new_rows t
          ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
  END;
  IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_shelf" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_shelf
  REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION fraiseql_capture."update public.tb_shelf"();
ALTER TABLE ONLY public.tb_shelf ENABLE ALWAYS TRIGGER fraiseql_capture_update;

CREATE OR REPLACE FUNCTION fraiseql_capture."delete public.tb_shelf"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.concat(',["public.v_shelf",false,', pg_catalog.to_json(ARRAY["id"::pg_catalog.text]), ']') INTO STRICT log FROM written r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      BEGIN
        log := pg_catalog.concat(log, ',["public.v_shelf",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[SQLERRM]), ']'));
  END;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_shelf" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_shelf
  REFERENCING OLD TABLE AS written EXECUTE FUNCTION fraiseql_capture."delete public.tb_shelf"();
ALTER TABLE ONLY public.tb_shelf ENABLE ALWAYS TRIGGER fraiseql_capture_delete;

CREATE OR REPLACE FUNCTION fraiseql_capture."truncate public.tb_shelf"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  log := pg_catalog.concat(log, ',["public.v_shelf",true,null]');
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF (pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') OPERATOR(pg_catalog.=) (pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) OPERATOR(pg_catalog.*) 10)::bigint) IS NOT TRUE
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_shelf" FROM PUBLIC;
CREATE OR REPLACE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_shelf
  EXECUTE FUNCTION fraiseql_capture."truncate public.tb_shelf"();
ALTER TABLE ONLY public.tb_shelf ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;

-- Drops the triggers of tables that are no longer read.
DO $$
DECLARE
  unused regprocedure;
BEGIN
  FOR unused IN
    SELECT oid FROM pg_proc WHERE pronamespace = 'fraiseql_capture'::regnamespace AND prorettype = 'trigger'::regtype
    AND proname <> ALL (ARRAY['', 'insert public.tb_book', 'update public.tb_book', 'delete public.tb_book', 'truncate public.tb_book', 'insert public.tb_shelf', 'update public.tb_shelf', 'delete public.tb_shelf', 'truncate public.tb_shelf'])
  LOOP
    EXECUTE format('DROP FUNCTION %s CASCADE', unused);
  END LOOP;
END $$;

-- What the above covers, for `fraiseql validate`.
CREATE OR REPLACE FUNCTION fraiseql_capture.manifest() RETURNS text
LANGUAGE sql STABLE AS $$SELECT '{"version":1,"sources":{"public.tb_book":{"id_type":"pg_catalog.int8","columns":["id"],"plain":true},"public.v_shelf":{"id_type":"pg_catalog.text","columns":["book_count","id"],"plain":true}},"tables":{"public.tb_book":[{"target":"public.tb_book","columns":["id"],"key":"id","creates":true},{"target":"public.v_shelf","columns":["shelf"],"key":"shelf","lookups":[{"table":"public.tb_shelf","from":"pk","to":"id"}]}],"public.tb_shelf":[{"target":"public.v_shelf","columns":["id","pk"],"key":"id","creates":true}]},"feed":{"version":1,"traced":["public.tb_book","public.v_shelf"],"alone":true}}'$$;
GRANT EXECUTE ON FUNCTION fraiseql_capture.manifest TO PUBLIC;

-- Running servers learn from this that the manifest may be another.
DO $$ BEGIN PERFORM fraiseql_capture.resync(); END $$;
