-- Change capture. It is made from the project's declarations and views: make and apply it again
-- when they change. It is safe to apply twice, and to interrupt. DROP SCHEMA fraiseql_capture CASCADE removes it.
--
-- Apply it outside a transaction if you can. It then commits step by step, and locks at most one of your tables at a time.
DO $x$
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('fraiseql_capture'), -1);
  PERFORM set_config('fraiseql_capture.one_transaction', 'on', true); -- which the next statement sees only if it is in the same one
  CREATE SCHEMA IF NOT EXISTS fraiseql_capture;
  GRANT USAGE ON SCHEMA fraiseql_capture TO PUBLIC;

  -- Waits for the transactions that have now written some tables, or with readers also for those that have read them. It takes no
  -- lock, so nobody waits for it in turn. It fails once the session's lock_timeout has passed since a time.
  CREATE OR REPLACE FUNCTION fraiseql_capture.await_transactions(tables regclass[], readers boolean, since timestamptz) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  patience interval := nullif(current_setting('lock_timeout'), '0');
  modes    text[] := '{RowExclusiveLock, AccessExclusiveLock}'::text[] || CASE WHEN readers THEN '{AccessShareLock, RowShareLock}'::text[] END;
  awaited  text[];
  told     boolean := false;
BEGIN
  -- A transaction gets another name when it is prepared, so the second pass is for the prepared ones.
  FOR pass IN 1 .. 2 LOOP
    awaited := NULL;
    LOOP
      awaited := ARRAY(
        SELECT virtualtransaction FROM pg_locks
        WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND relation = ANY (tables) AND mode = ANY (modes) AND granted
        AND (pid IS NULL OR pid <> pg_backend_pid() AND pass = 1) AND (awaited IS NULL OR virtualtransaction = ANY (awaited)));
      EXIT WHEN awaited = '{}';
      IF clock_timestamp() > since + patience THEN
        RAISE lock_not_available USING MESSAGE = format('lock_timeout has passed while transactions were open on %s', tables);
      END IF;
      IF clock_timestamp() > since + interval '1 second' THEN
        IF EXISTS (SELECT FROM pg_locks WHERE NOT granted AND locktype NOT IN ('advisory', 'virtualxid') AND pg_backend_pid() = ANY (pg_blocking_pids(pid))) THEN
          RAISE lock_not_available USING MESSAGE = format('cannot wait for the transactions on %s, since others are waiting for this one', tables),
            HINT = 'Commit first, and then apply the script outside a transaction.';
        ELSIF NOT told THEN
          RAISE NOTICE lock_not_available USING MESSAGE = 'waiting for open transactions on ' || array_to_string(tables, ', ');
          told := true;
        END IF;
      END IF;
      PERFORM pg_sleep(0.02);
    END LOOP;
  END LOOP;
END $$;

  -- Runs the steps in the caller's transaction. Whenever a lock does not come soon, it releases all that it has and starts again.
  CREATE OR REPLACE FUNCTION fraiseql_capture.install_at_once(steps text[]) RETURNS void
  LANGUAGE plpgsql AS $$
DECLARE
  theirs     text := current_setting('lock_timeout');
  deadlock   int := (SELECT setting::int FROM pg_settings WHERE name = 'deadlock_timeout');
  since      timestamptz := clock_timestamp();
  step       text[];
  tables     regclass[];
  mode       text;
  statements text;
  relation   regclass;
  due        timestamptz;
  -- The tables to lock first. The one that an attempt failed on goes to the front, which soon gives the order that writers have.
  contended  regclass[] := '{}';
  exclusive  regclass[] := '{}';
BEGIN
  FOR attempt IN 0 .. 40 LOOP
    BEGIN
      FOREACH relation IN ARRAY contended LOOP
        PERFORM set_config('lock_timeout', (deadlock * 3 / 2)::text, true); -- no reader or writer waits for this lock
        EXECUTE format('LOCK TABLE ONLY %s IN SHARE UPDATE EXCLUSIVE MODE', relation);
      END LOOP;
      -- Past this time a lock gets only 10 ms, so that no wait is under way when a blocked writer looks for a deadlock.
      due := clock_timestamp() + least(50 + 25 * attempt, deadlock / 2) * interval '1 ms';
      FOREACH relation IN ARRAY contended LOOP
        PERFORM set_config('lock_timeout', greatest(extract(epoch FROM due - clock_timestamp()) * 1000, 10)::int::text, true);
        EXECUTE format('LOCK TABLE ONLY %s IN %s MODE', relation, CASE WHEN relation = ANY (exclusive) THEN 'ACCESS EXCLUSIVE' ELSE 'SHARE ROW EXCLUSIVE' END);
      END LOOP;
      FOREACH step SLICE 1 IN ARRAY steps LOOP
        LOOP
          relation := NULL;
          FOR tables, mode, statements IN EXECUTE step[2] LOOP
            relation := tables[1];
            IF statements IS NOT NULL THEN
              PERFORM set_config('lock_timeout', greatest(extract(epoch FROM due - clock_timestamp()) * 1000, 10)::int::text, true);
              EXECUTE statements USING 0;
              CONTINUE;
            END IF;
            contended := contended || ARRAY(SELECT t FROM unnest(tables) t WHERE t <> ALL (contended));
            FOREACH relation IN ARRAY tables LOOP
              PERFORM set_config('lock_timeout', greatest(extract(epoch FROM due - clock_timestamp()) * 1000, 10)::int::text, true);
              EXECUTE format('LOCK TABLE ONLY %s IN SHARE ROW EXCLUSIVE MODE', relation);
            END LOOP;
          END LOOP;
          EXIT WHEN NOT FOUND OR step[1] = 'once';
        END LOOP;
      END LOOP;
      PERFORM set_config('lock_timeout', theirs, true);
      RETURN;
    EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
      IF clock_timestamp() > since + nullif(theirs, '0')::interval THEN
        RAISE;
      END IF;
    END;
    IF mode = 'ACCESS EXCLUSIVE' AND relation = tables[1] THEN
      exclusive := exclusive || relation;
    END IF;
    -- A table that the attempt created is gone again.
    contended := ARRAY(SELECT t FROM unnest(relation || array_remove(contended, relation)) t WHERE EXISTS (SELECT FROM pg_class WHERE oid = t));
    PERFORM pg_sleep(0.025 * attempt), fraiseql_capture.await_transactions(ARRAY[relation], relation = ANY (exclusive), since);
  END LOOP;
  RAISE lock_not_available USING MESSAGE = 'the script of change capture could not get all its locks in one transaction',
    HINT = 'Apply it outside a transaction, as psql does without --single-transaction. It then locks one table at a time.';
END $$;

  -- Runs each task of the steps in a transaction of its own, if it may commit. Whenever a lock does not come soon, it tries that
  -- task again. It stops if another script has started, whose digest is then in this procedure's comment.
  CREATE OR REPLACE PROCEDURE fraiseql_capture.install(digest text, steps text[])
  LANGUAGE plpgsql AS $$
DECLARE
  patience   interval := nullif(current_setting('lock_timeout'), '0');
  deadlock   int := (SELECT setting::int FROM pg_settings WHERE name = 'deadlock_timeout');
  step       text[];
  tables     regclass[];
  mode       text;
  statements text;
  relation   regclass;
  since      timestamptz;
  attempt    int;
BEGIN
  IF current_setting('fraiseql_capture.one_transaction', true) = 'on' THEN
    PERFORM fraiseql_capture.install_at_once(steps);
    RETURN;
  END IF;
  FOREACH step SLICE 1 IN ARRAY steps LOOP
    LOOP
      COMMIT;
      FOR tables, mode, statements IN EXECUTE step[2] LOOP
        since := clock_timestamp();
        attempt := 0;
        LOOP
          COMMIT;
          SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
          IF statements IS NULL OR attempt > 0 THEN
            PERFORM pg_sleep(least(0.05 * attempt, 1)), fraiseql_capture.await_transactions(tables, mode = 'ACCESS EXCLUSIVE', since);
            EXIT WHEN statements IS NULL;
          END IF;
          PERFORM pg_advisory_xact_lock(hashtext('fraiseql_capture'), -1);
          IF digest <> obj_description('fraiseql_capture.install'::regproc, 'pg_proc') THEN
            RAISE object_in_use USING MESSAGE = 'another script of change capture has started, and takes over from this one';
          END IF;
          BEGIN
            -- Waiting for one table while holding none cannot make a writer the victim of a deadlock, so that wait may be longer.
            FOREACH relation IN ARRAY CASE WHEN attempt > 0 THEN array_remove(tables, NULL) || '{}' ELSE '{}' END LOOP
              PERFORM set_config('lock_timeout', (deadlock * 3 / 2)::text, true); -- no reader or writer waits for this lock
              EXECUTE format('LOCK TABLE ONLY %s IN SHARE UPDATE EXCLUSIVE MODE', relation);
              PERFORM set_config('lock_timeout', least(100 * attempt, 2000)::text, true);
              EXECUTE format('LOCK TABLE ONLY %s IN %s MODE', relation, mode);
            END LOOP;
            PERFORM set_config('lock_timeout', least(50 + 10 * attempt, deadlock / 4 + 1)::text, true);
            EXECUTE statements USING attempt;
            EXIT;
          EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
            IF clock_timestamp() > since + patience THEN
              RAISE;
            END IF;
            attempt := attempt + 1;
          END;
        END LOOP;
      END LOOP;
      EXIT WHEN NOT FOUND OR step[1] = 'once';
    END LOOP;
  END LOOP;
END $$;

  REVOKE ALL ON ROUTINE fraiseql_capture.await_transactions, fraiseql_capture.install_at_once, fraiseql_capture.install FROM PUBLIC;
  COMMENT ON PROCEDURE fraiseql_capture.install IS '82bc8b127e74a452';
END $x$;

CALL fraiseql_capture.install('82bc8b127e74a452', ARRAY[

-- Replaces the functions of all triggers at once, which locks no table. Until the manifest is published below, servers do not rely
-- on the triggers of the tables that this affects.
['once', $xx$SELECT NULL, NULL, $x$
SELECT set_config('fraiseql_capture.functions', coalesce(jsonb_object_agg(oid, hashtextextended(pg_get_functiondef(f.oid), 0)), '{}')::text, true)
FROM pg_proc f WHERE pronamespace = 'fraiseql_capture'::regnamespace AND prorettype = 'trigger'::regtype AND proname NOT IN ('guard_projection', 'check_projection_writers');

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
    IF id IS NOT NULL AND octet_length(log) - octet_length(replace(log, E'\n', '')) >= 500 THEN
      RETURN fraiseql_capture.note(log, target, NULL);
    END IF;
    log := log || item || new || ']';
  END LOOP;
  RETURN log;
END $$;

-- A trigger calls this once its transaction has logged much. If it returns true, the trigger logs that any entity of its table's
-- targets may have changed, and later statements on that table log nothing. It returns false while a capture's log has room for ids.
CREATE OR REPLACE FUNCTION fraiseql_capture.stop_logging(tag text, log text) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF log <> '' AND octet_length(log) - octet_length(replace(log, E'\n', '')) <= 500 THEN
    RETURN false;
  END IF;
  PERFORM set_config('fraiseql_capture.stopped', concat(current_setting('fraiseql_capture.stopped', true), tag), true);
  RETURN true;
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
    IF target = 'public.tb_page' THEN
      DECLARE wanted pg_catalog.int8 := log -> i ->> 1; BEGIN
        SELECT to_json(r.*)::text INTO one FROM (SELECT t."body", t."id", t."room_id" FROM public.tb_page t WHERE t.id = wanted) r;
      END;
    END IF;
    IF target = 'public.v_room' THEN
      DECLARE wanted pg_catalog.int8 := log -> i ->> 1; BEGIN
        SELECT to_json(r.*)::text INTO one FROM (SELECT t."id", t."name" FROM public.v_room t WHERE t.id = wanted) r;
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
  stopped text := set_config('fraiseql_capture.stopped', '', true);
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

GRANT EXECUTE ON FUNCTION fraiseql_capture.note, fraiseql_capture.stop_logging, fraiseql_capture.read, fraiseql_capture.start, fraiseql_capture.finish TO PUBLIC;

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

  -- When readers were last woken, in tenths of a second; or not yet called, if they have asked to be woken again. A
  -- sequence, since that takes no lock and waits for no commit.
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
  first   boolean := to_regproc('fraiseql_capture.changes') IS NULL;
  callers name[] := ARRAY['ties1_user']::name[]; -- the roles in [auth]
  who     text;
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

    -- NOTIFY has commits take turns, so it is sent only to a reader that has found nothing, and ten times a second at most.
    IF logs IS NULL AND pg_sequence_last_value('fraiseql_capture.woken') <> (date_part('epoch', clock_timestamp()) * 10)::bigint AND current_setting('transaction_read_only') = 'off' THEN
      PERFORM setval('fraiseql_capture.woken', 1, false);
    END IF;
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

  -- These two tell which ids have changed, whatever the policies say, so neither PUBLIC nor any caller may have them. New ones
  -- also lose whatever default privileges gave. Other grants are left, since they are how a server's role is let in.
  FOR who IN SELECT DISTINCT coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC') FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner))) a
    WHERE pronamespace = 'fraiseql_capture'::regnamespace AND proname IN ('changes', 'prune') AND a.grantee <> proowner AND (first OR a.grantee = 0
      OR EXISTS (SELECT FROM pg_roles r WHERE rolname = ANY (callers) AND NOT rolsuper AND pg_has_role(r.oid, a.grantee, 'USAGE')))
  LOOP
    EXECUTE 'REVOKE ALL ON FUNCTION fraiseql_capture.changes, fraiseql_capture.prune FROM ' || who || ' CASCADE';
  END LOOP;

  -- Under [auth], a server connects as a role that can log in and become each of the callers' roles.
  FOR who IN SELECT quote_ident(rolname) FROM pg_roles server WHERE rolcanlogin AND NOT rolsuper AND rolname <> ALL (callers)
    AND (SELECT bool_and(pg_has_role(server.oid, r.oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END))
         FROM pg_roles r WHERE rolname = ANY (callers))
  LOOP
    EXECUTE 'GRANT EXECUTE ON FUNCTION fraiseql_capture.changes, fraiseql_capture.prune TO ' || who;
  END LOOP;
END $$;

-- What few of the triggers' runs have to do once their log is in the outbox.
CREATE OR REPLACE FUNCTION fraiseql_capture.announce(log text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  whole text := current_setting('fraiseql_capture.log', true);
  item  jsonb;
BEGIN
  -- A transaction that has sent a notification cannot be prepared.
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL THEN
    PERFORM setval('fraiseql_capture.woken', (date_part('epoch', clock_timestamp()) * 10)::bigint),
      CASE WHEN current_setting('max_prepared_transactions') = '0' THEN pg_notify('fraiseql_capture', '') END;
  END IF;
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture.announce FROM PUBLIC;

-- Has running servers take everything for changed, after what fires no trigger, such as dropping a partition.
CREATE OR REPLACE FUNCTION fraiseql_capture.resync() RETURNS void
LANGUAGE sql AS $$ INSERT INTO fraiseql_capture.outbox (log) VALUES (',["",false,null]') $$;
REVOKE ALL ON FUNCTION fraiseql_capture.resync FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."insert public.tb_page"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  IF pg_catalog.strpos(pg_catalog.current_setting('fraiseql_capture.stopped', true), ' a67ef913ad70') OPERATOR(pg_catalog.>) 0 THEN
    RETURN NEW;
  END IF;
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.concat(pg_catalog.concat(',["public.tb_page",true,', pg_catalog.to_json(ARRAY["id"::pg_catalog.text]), ']'),
      ',["=",false,[],"2fb7c913ca7e",', '[', pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to("owner"::pg_catalog.text, 'UTF8')), 'base64'), "published"::pg_catalog.bool, "room_id"::pg_catalog.int8), ']]') INTO STRICT log FROM written r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      BEGIN
        log := pg_catalog.concat(log, ',["public.tb_page",true,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        IF log <> '' THEN
          log := log || concat(',["=",false,[],"2fb7c913ca7e",', coalesce(
          (SELECT json_agg(pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(t."owner"::pg_catalog.text, 'UTF8')), 'base64'), t."published"::pg_catalog.bool, t."room_id"::pg_catalog.int8)) FROM (SELECT DISTINCT * FROM (SELECT t."owner", t."published", t."room_id" FROM written t) t LIMIT 100 + 1) t HAVING count(*) <= 100),
          (SELECT json_agg(pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(t."owner"::pg_catalog.text, 'UTF8')), 'base64'), t."published"::pg_catalog.bool)) FROM (SELECT DISTINCT * FROM (SELECT t."owner", t."published" FROM written t) t LIMIT 500 + 1) t HAVING count(*) <= 500), 'null'), ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
  END;
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' a67ef913ad70', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.tb_page",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_page" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."update public.tb_page"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  IF pg_catalog.strpos(pg_catalog.current_setting('fraiseql_capture.stopped', true), ' a67ef913ad70') OPERATOR(pg_catalog.>) 0 THEN
    RETURN NEW;
  END IF;
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT * INTO STRICT OLD FROM old_rows;
    SELECT CASE WHEN pg_catalog.record_image_ne(ROW(OLD."body", OLD."id", OLD."owner", OLD."published", OLD."room_id"), ROW("body", "id", "owner", "published", "room_id"))
      THEN pg_catalog.concat(pg_catalog.concat(',["public.tb_page",false,', pg_catalog.to_json(ARRAY[OLD."id"::pg_catalog.text, "id"::pg_catalog.text]), ']'),
      ',["=",false,[],"2fb7c913ca7e",', '[', pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(OLD."owner"::pg_catalog.text, 'UTF8')), 'base64'), OLD."published"::pg_catalog.bool, OLD."room_id"::pg_catalog.int8), ',', pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to("owner"::pg_catalog.text, 'UTF8')), 'base64'), "published"::pg_catalog.bool, "room_id"::pg_catalog.int8), ']]') END INTO STRICT log FROM new_rows r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      DECLARE
        changed pg_catalog.int4;
        digits  pg_catalog.text := pg_catalog.current_setting('extra_float_digits');
      BEGIN
        -- There are fewer new rows if a partition's trigger has dropped one that was moving there.
        PERFORM FROM old_rows LIMIT 500 + 1;
        GET DIAGNOSTICS changed = ROW_COUNT;
        IF changed > 500 THEN
          log := pg_catalog.concat(log, ',["public.tb_page",false,null]');
        ELSIF changed > 0 THEN
          -- The rows are compared as text, which must have every digit of a float.
          PERFORM pg_catalog.set_config('extra_float_digits', '1', true);
          log := pg_catalog.concat(log, ',["public.tb_page",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT DISTINCT t.key FROM (
            SELECT t."id" AS key, ROW(t."body", t."id", t."owner", t."published", t."room_id")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
            SELECT t."id" AS key, ROW(t."body", t."id", t."owner", t."published", t."room_id")::text COLLATE "C" AS value, 1 FROM new_rows t
          ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
          PERFORM pg_catalog.set_config('extra_float_digits', digits, true);
        END IF;
        IF log <> '' THEN
          log := log || concat(',["=",false,[],"2fb7c913ca7e",', coalesce(
          (SELECT json_agg(pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(t."owner"::pg_catalog.text, 'UTF8')), 'base64'), t."published"::pg_catalog.bool, t."room_id"::pg_catalog.int8)) FROM (SELECT DISTINCT * FROM (SELECT t."owner", t."published", t."room_id" FROM old_rows t UNION ALL SELECT t."owner", t."published", t."room_id" FROM new_rows t) t LIMIT 100 + 1) t HAVING count(*) <= 100),
          (SELECT json_agg(pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(t."owner"::pg_catalog.text, 'UTF8')), 'base64'), t."published"::pg_catalog.bool)) FROM (SELECT DISTINCT * FROM (SELECT t."owner", t."published" FROM old_rows t UNION ALL SELECT t."owner", t."published" FROM new_rows t) t LIMIT 500 + 1) t HAVING count(*) <= 500), 'null'), ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
  END;
  IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' a67ef913ad70', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.tb_page",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_page" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."delete public.tb_page"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  IF pg_catalog.strpos(pg_catalog.current_setting('fraiseql_capture.stopped', true), ' a67ef913ad70') OPERATOR(pg_catalog.>) 0 THEN
    RETURN NEW;
  END IF;
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.concat(pg_catalog.concat(',["public.tb_page",false,', pg_catalog.to_json(ARRAY["id"::pg_catalog.text]), ']'),
      ',["=",false,[],"2fb7c913ca7e",', '[', pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to("owner"::pg_catalog.text, 'UTF8')), 'base64'), "published"::pg_catalog.bool, "room_id"::pg_catalog.int8), ']]') INTO STRICT log FROM written r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      BEGIN
        log := pg_catalog.concat(log, ',["public.tb_page",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        IF log <> '' THEN
          log := log || concat(',["=",false,[],"2fb7c913ca7e",', coalesce(
          (SELECT json_agg(pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(t."owner"::pg_catalog.text, 'UTF8')), 'base64'), t."published"::pg_catalog.bool, t."room_id"::pg_catalog.int8)) FROM (SELECT DISTINCT * FROM (SELECT t."owner", t."published", t."room_id" FROM written t) t LIMIT 100 + 1) t HAVING count(*) <= 100),
          (SELECT json_agg(pg_catalog.json_build_array(pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(t."owner"::pg_catalog.text, 'UTF8')), 'base64'), t."published"::pg_catalog.bool)) FROM (SELECT DISTINCT * FROM (SELECT t."owner", t."published" FROM written t) t LIMIT 500 + 1) t HAVING count(*) <= 500), 'null'), ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
  END;
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' a67ef913ad70', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.tb_page",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_page" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."truncate public.tb_page"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  log := pg_catalog.concat(log, ',["public.tb_page",true,null]');
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' a67ef913ad70', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.tb_page",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_page" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."insert public.tb_room"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  IF pg_catalog.strpos(pg_catalog.current_setting('fraiseql_capture.stopped', true), ' 33eea06c67aa') OPERATOR(pg_catalog.>) 0 THEN
    RETURN NEW;
  END IF;
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.concat(pg_catalog.concat(',["public.v_room",true,', pg_catalog.to_json(ARRAY["id"::pg_catalog.text]), ']'),
      ',["=",false,[],"02a53e0e0dab",', '[', pg_catalog.json_build_array("tenant"::pg_catalog.uuid), ']]') INTO STRICT log FROM written r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      BEGIN
        log := pg_catalog.concat(log, ',["public.v_room",true,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        IF log <> '' THEN
          log := log || concat(',["=",false,[],"02a53e0e0dab",', coalesce(
          (SELECT json_agg(pg_catalog.json_build_array(t."tenant"::pg_catalog.uuid)) FROM (SELECT DISTINCT * FROM (SELECT t."tenant" FROM written t) t LIMIT 500 + 1) t HAVING count(*) <= 500), 'null'), ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
  END;
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' 33eea06c67aa', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.v_room",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_room" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."update public.tb_room"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  IF pg_catalog.strpos(pg_catalog.current_setting('fraiseql_capture.stopped', true), ' 33eea06c67aa') OPERATOR(pg_catalog.>) 0 THEN
    RETURN NEW;
  END IF;
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT * INTO STRICT OLD FROM old_rows;
    SELECT CASE WHEN pg_catalog.record_image_ne(ROW(OLD."id", OLD."name", OLD."tenant"), ROW("id", "name", "tenant"))
      THEN pg_catalog.concat(pg_catalog.concat(',["public.v_room",false,', pg_catalog.to_json(ARRAY[OLD."id"::pg_catalog.text, "id"::pg_catalog.text]), ']'),
      ',["=",false,[],"02a53e0e0dab",', '[', pg_catalog.json_build_array(OLD."tenant"::pg_catalog.uuid), ',', pg_catalog.json_build_array("tenant"::pg_catalog.uuid), ']]') END INTO STRICT log FROM new_rows r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      DECLARE
        changed pg_catalog.int4;
        digits  pg_catalog.text := pg_catalog.current_setting('extra_float_digits');
      BEGIN
        -- There are fewer new rows if a partition's trigger has dropped one that was moving there.
        PERFORM FROM old_rows LIMIT 500 + 1;
        GET DIAGNOSTICS changed = ROW_COUNT;
        IF changed > 500 THEN
          log := pg_catalog.concat(log, ',["public.v_room",false,null]');
        ELSIF changed > 0 THEN
          -- The rows are compared as text, which must have every digit of a float.
          PERFORM pg_catalog.set_config('extra_float_digits', '1', true);
          log := pg_catalog.concat(log, ',["public.v_room",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT DISTINCT t.key FROM (
            SELECT t."id" AS key, ROW(t."id", t."name", t."tenant")::text COLLATE "C" AS value, -1 AS n FROM old_rows t UNION ALL
            SELECT t."id" AS key, ROW(t."id", t."name", t."tenant")::text COLLATE "C" AS value, 1 FROM new_rows t
          ) t GROUP BY t.key, t.value HAVING sum(t.n) <> 0) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
          PERFORM pg_catalog.set_config('extra_float_digits', digits, true);
        END IF;
        IF log <> '' THEN
          log := log || concat(',["=",false,[],"02a53e0e0dab",', coalesce(
          (SELECT json_agg(pg_catalog.json_build_array(t."tenant"::pg_catalog.uuid)) FROM (SELECT DISTINCT * FROM (SELECT t."tenant" FROM old_rows t UNION ALL SELECT t."tenant" FROM new_rows t) t LIMIT 500 + 1) t HAVING count(*) <= 500), 'null'), ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
  END;
  IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' 33eea06c67aa', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.v_room",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_room" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."delete public.tb_room"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  IF pg_catalog.strpos(pg_catalog.current_setting('fraiseql_capture.stopped', true), ' 33eea06c67aa') OPERATOR(pg_catalog.>) 0 THEN
    RETURN NEW;
  END IF;
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    SELECT pg_catalog.concat(pg_catalog.concat(',["public.v_room",false,', pg_catalog.to_json(ARRAY["id"::pg_catalog.text]), ']'),
      ',["=",false,[],"02a53e0e0dab",', '[', pg_catalog.json_build_array("tenant"::pg_catalog.uuid), ']]') INTO STRICT log FROM written r;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    DECLARE
      theirs pg_catalog.text := pg_catalog.current_setting('search_path');
      ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    BEGIN
      BEGIN
        log := pg_catalog.concat(log, ',["public.v_room",false,' || nullif(coalesce(to_json((ARRAY(SELECT t.key::text FROM (SELECT t."id" AS key FROM written t) t LIMIT 501))::text[])::text, 'null'), '[]') || ']');
        IF log <> '' THEN
          log := log || concat(',["=",false,[],"02a53e0e0dab",', coalesce(
          (SELECT json_agg(pg_catalog.json_build_array(t."tenant"::pg_catalog.uuid)) FROM (SELECT DISTINCT * FROM (SELECT t."tenant" FROM written t) t LIMIT 500 + 1) t HAVING count(*) <= 500), 'null'), ']');
        END IF;
      EXCEPTION WHEN OTHERS THEN
        log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
      END;
      ours := set_config('search_path', theirs, true);
    END;
    IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
      RETURN NULL;
    END IF;
  WHEN OTHERS THEN
    log := pg_catalog.concat(log, pg_catalog.concat(',["",false,', pg_catalog.to_json(ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]), ']'));
  END;
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' 33eea06c67aa', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.v_room",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_room" FROM PUBLIC;

CREATE OR REPLACE FUNCTION fraiseql_capture."truncate public.tb_room"() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
DECLARE
  log pg_catalog.text;
BEGIN
  log := pg_catalog.concat(log, ',["public.v_room",true,null]');
  IF pg_catalog.set_config('fraiseql_capture.logged', (pg_catalog.concat('0', pg_catalog.current_setting('fraiseql_capture.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) 1000
  THEN
    IF fraiseql_capture.stop_logging(' 33eea06c67aa', pg_catalog.current_setting('fraiseql_capture.log', true)) THEN
      log := pg_catalog.concat(log, ',["public.v_room",false,null]');
    END IF;
  END IF;
  INSERT INTO fraiseql_capture.outbox (log) VALUES (log);
  IF pg_catalog.pg_sequence_last_value('fraiseql_capture.woken') IS NULL
  THEN
    PERFORM fraiseql_capture.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
END $$;
REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_room" FROM PUBLIC;

-- Returns the triggers that there should be.
CREATE OR REPLACE FUNCTION fraiseql_capture.triggers() RETURNS TABLE (table_name text, event text, function_name text)
LANGUAGE sql STABLE AS $$SELECT t.key, e.key, e.value FROM pg_catalog.jsonb_each('{"public.tb_page":{"delete":"delete public.tb_page","insert":"insert public.tb_page","truncate":"truncate public.tb_page","update":"update public.tb_page"},"public.tb_room":{"delete":"delete public.tb_room","insert":"insert public.tb_room","truncate":"truncate public.tb_room","update":"update public.tb_room"}}') t, pg_catalog.jsonb_each_text(t.value) e$$;

-- Returns the statements that create those which are missing, disabled or altered, for each table.
CREATE OR REPLACE FUNCTION fraiseql_capture.missing_triggers() RETURNS TABLE (relation regclass, statements text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT table_name::regclass, string_agg(format(
    'CREATE OR REPLACE TRIGGER %1$I AFTER %2$s ON %3$s %4$s EXECUTE FUNCTION fraiseql_capture.%5$I(); ALTER TABLE ONLY %3$s ENABLE ALWAYS TRIGGER %1$I;',
    'fraiseql_capture_' || event, event, table_name, 'REFERENCING' || nullif(concat(' OLD TABLE AS ' || old_rows, ' NEW TABLE AS ' || new_rows), ''), function_name), ' ')
  FROM fraiseql_capture.triggers()
  JOIN (VALUES ('insert', 4, NULL, 'written'), ('delete', 8, 'written', NULL), ('update', 16, 'old_rows', 'new_rows'), ('truncate', 32, NULL, NULL))
    events (event, type, old_rows, new_rows) USING (event)
  WHERE NOT EXISTS (
    SELECT FROM pg_trigger WHERE tgrelid = table_name::regclass AND tgname = ('fraiseql_capture_' || event)::name
    AND tgfoid = format('fraiseql_capture.%I()', function_name)::regprocedure AND tgenabled = 'A' AND tgtype = type AND tgqual IS NULL
    AND (tgoldtable::text, tgnewtable::text) IS NOT DISTINCT FROM (old_rows, new_rows))
  GROUP BY table_name ORDER BY table_name
$$;
REVOKE ALL ON FUNCTION fraiseql_capture.triggers, fraiseql_capture.missing_triggers FROM PUBLIC;

DO $$ BEGIN IF pg_catalog.to_regclass('fraiseql_events.installed') IS NOT NULL THEN DELETE FROM fraiseql_events.installed WHERE true; END IF; END $$;

DO $$
DECLARE
  manifest jsonb := '{"version":1,"sources":{"public.tb_page":{"id_type":"pg_catalog.int8","columns":["body","id","room_id"],"plain":true},"public.v_room":{"id_type":"pg_catalog.int8","columns":["id","name"],"plain":true}},"tables":{"public.tb_page":[{"target":"public.tb_page","columns":["body","id","owner","published","room_id"],"key":"id","creates":true}],"public.tb_room":[{"target":"public.v_room","columns":["id","name","tenant"],"key":"id","creates":true}]},"feed":{"version":1,"traced":["public.tb_page","public.v_room"],"alone":true},"ties":{"tables":{"public.tb_page":{"columns":[{"name":"owner","kind":"text"},{"name":"published","kind":"boolean"},{"name":"room_id","kind":"integer"}],"tied":2},"public.tb_room":{"columns":[{"name":"tenant","kind":"uuid"}],"tied":1}},"targets":{"public.tb_page":[{"table":"public.tb_page","policies":[{"table":"public.tb_page","views":[""],"columns":{"owner":"owner","published":"published"}}],"outputs":{"room_id":"room_id"}}],"public.v_room":[{"table":"public.tb_room","where":[[{"column":"tenant","value":{"setting":"jwt.claims.tenant","as":"uuid"}}]]}]}},"definitions":{"postgres":14,"digests":{"public.tb_page":"ec9c7c41ff00681d","public.tb_room":"b286a0701fe2a839","public.v_room":"3e498512e32c8fc2"}}}';
  earlier  jsonb := current_setting('fraiseql_capture.functions');
  unused   regprocedure;
  pending  regclass[];
BEGIN
  FOR unused IN SELECT oid FROM pg_proc WHERE pronamespace = 'fraiseql_capture'::regnamespace AND prorettype = 'trigger'::regtype AND proname NOT IN ('guard_projection', 'check_projection_writers') AND proname::text NOT IN (SELECT function_name FROM fraiseql_capture.triggers()) LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION %s RETURNS trigger LANGUAGE plpgsql AS %L', unused, 'BEGIN RETURN NULL; END');
  END LOOP;

  -- A script that was interrupted has left its own pending tables in the manifest.
  BEGIN
    pending := ARRAY(SELECT to_regclass(name) FROM jsonb_array_elements_text(fraiseql_capture.manifest()::jsonb -> 'pending') name WHERE to_regclass(name) IS NOT NULL);
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR data_exception THEN
    NULL; -- there is no manifest, or it is damaged
  END;
  pending := ARRAY(
    SELECT unnest(pending) UNION SELECT relation FROM fraiseql_capture.missing_triggers()
    UNION SELECT tgrelid FROM pg_trigger JOIN pg_proc f ON f.oid = tgfoid
    WHERE pronamespace = 'fraiseql_capture'::regnamespace AND prorettype = 'trigger'::regtype AND proname NOT IN ('guard_projection', 'check_projection_writers') AND (earlier ->> f.oid::text)::bigint IS DISTINCT FROM hashtextextended(pg_get_functiondef(f.oid), 0));

  -- A server distrusts the triggers for whatever reads a table that has no digest. A view names only the parent of a partition.
  manifest := manifest || jsonb_build_object(
    'pending', ARRAY(SELECT (pg_identify_object('pg_class'::regclass, relation, 0)).identity FROM unnest(pending) relation),
    'definitions', jsonb_build_object('postgres', current_setting('server_version_num')::int / 10000, 'digests', (manifest #> '{definitions,digests}') - ARRAY(
      SELECT table_name FROM fraiseql_capture.triggers() WHERE table_name::regclass = ANY (pending)
      OR table_name::regclass IN (SELECT inhparent FROM pg_inherits) AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = ANY (pending)))));
  -- A server that knows no digests caches only the targets that are traced.
  manifest := jsonb_set(manifest, '{feed,traced}', coalesce(nullif(manifest #> '{feed,traced}', 'null'), '[]') - ARRAY(
    SELECT read ->> 'target' FROM jsonb_each(manifest -> 'tables') t, jsonb_array_elements(t.value) read WHERE t.key::regclass = ANY (pending)));
  EXECUTE format('CREATE OR REPLACE FUNCTION fraiseql_capture.manifest() RETURNS text LANGUAGE sql STABLE AS %L', format('SELECT %L', manifest));
  GRANT EXECUTE ON FUNCTION fraiseql_capture.manifest TO PUBLIC;
END $$;

-- Running servers learn from this that the manifest may be another.
SELECT fraiseql_capture.resync();
$x$$xx$],

-- Waits for the transactions that may have run the earlier functions.
['once', $$SELECT ARRAY(SELECT to_regclass(name) FROM jsonb_array_elements_text(fraiseql_capture.manifest()::jsonb -> 'pending') name WHERE to_regclass(name) IS NOT NULL), NULL, NULL$$],

-- Creates the triggers that are missing or disabled.
['once', $$SELECT ARRAY[relation], 'SHARE ROW EXCLUSIVE', statements FROM fraiseql_capture.missing_triggers()$$],

['once', $xx$SELECT NULL, NULL, $x$
-- What the triggers cover, for servers and for `fraiseql validate`.
CREATE OR REPLACE FUNCTION fraiseql_capture.manifest() RETURNS text
LANGUAGE sql STABLE AS $$SELECT '{"version":1,"sources":{"public.tb_page":{"id_type":"pg_catalog.int8","columns":["body","id","room_id"],"plain":true},"public.v_room":{"id_type":"pg_catalog.int8","columns":["id","name"],"plain":true}},"tables":{"public.tb_page":[{"target":"public.tb_page","columns":["body","id","owner","published","room_id"],"key":"id","creates":true}],"public.tb_room":[{"target":"public.v_room","columns":["id","name","tenant"],"key":"id","creates":true}]},"feed":{"version":1,"traced":["public.tb_page","public.v_room"],"alone":true},"ties":{"tables":{"public.tb_page":{"columns":[{"name":"owner","kind":"text"},{"name":"published","kind":"boolean"},{"name":"room_id","kind":"integer"}],"tied":2},"public.tb_room":{"columns":[{"name":"tenant","kind":"uuid"}],"tied":1}},"targets":{"public.tb_page":[{"table":"public.tb_page","policies":[{"table":"public.tb_page","views":[""],"columns":{"owner":"owner","published":"published"}}],"outputs":{"room_id":"room_id"}}],"public.v_room":[{"table":"public.tb_room","where":[[{"column":"tenant","value":{"setting":"jwt.claims.tenant","as":"uuid"}}]]}]}},"definitions":{"postgres":14,"digests":{"public.tb_page":"ec9c7c41ff00681d","public.tb_room":"b286a0701fe2a839","public.v_room":"3e498512e32c8fc2"}}}'$$;

-- Running servers learn from this that the manifest may be another.
SELECT fraiseql_capture.resync();
$x$$xx$],

-- Forgets the projections that are no longer declared. Their tables stay, without their grants, and can be dropped.
['once', $xx$SELECT NULL, NULL, $x$DO $$
DECLARE
  item record;
BEGIN
  IF pg_catalog.to_regclass('fraiseql_capture.projections') IS NULL THEN
    RETURN;
  END IF;
  FOR item IN DELETE FROM fraiseql_capture.projections WHERE name <> ALL (ARRAY['']) RETURNING * LOOP
    DELETE FROM fraiseql_capture.writers WHERE projection = item.name;
    DELETE FROM fraiseql_capture.serializable_writers WHERE projection = item.name;
    IF (pg_catalog.to_regclass(item.name) = item.target OR EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = item.target AND tgname = 'fraiseql_capture_guard'))
      AND NOT EXISTS (SELECT FROM fraiseql_capture.projections p WHERE p.target = item.target AND p.name <> item.name)
    THEN
      PERFORM fraiseql_capture.make_private(item.target);
      EXECUTE pg_catalog.format('DROP TRIGGER IF EXISTS fraiseql_capture_guard ON %1$s; DROP TRIGGER IF EXISTS fraiseql_capture_refill ON %1$s', item.target);
      RAISE NOTICE '% is no longer kept equal to its view, and can be dropped', item.target;
    END IF;
  END LOOP;
  FOR item IN
    SELECT oid::regprocedure AS routine FROM pg_catalog.pg_proc WHERE pronamespace = 'fraiseql_capture'::regnamespace AND proname ~ '^(refresh|fill|verify) '
    AND oid <> ALL (ARRAY[]::regprocedure[])
  LOOP
    EXECUTE pg_catalog.format('DROP FUNCTION %s', item.routine);
  END LOOP;
  DROP FUNCTION IF EXISTS fraiseql_capture.check_projection_writers CASCADE;
  FOR item IN
    SELECT oid::regclass AS relation FROM pg_catalog.pg_class WHERE relnamespace = 'fraiseql_capture'::regnamespace AND relkind = 'r' AND relname ~ '^locks '
    AND oid <> ALL (ARRAY[]::regclass[])
  LOOP
    EXECUTE pg_catalog.format('DROP TABLE %s', item.relation);
  END LOOP;
END $$$x$$xx$],

-- Drops the functions of events that are no longer declared, which no open transaction can need by now.
['once', $xx$SELECT NULL, NULL, $x$DO $$
DECLARE
  fault record;
BEGIN
  IF pg_catalog.to_regproc('fraiseql_events.forget') IS NOT NULL THEN
    PERFORM fraiseql_events.forget();
  END IF;
END $$$x$$xx$],

-- Drops the triggers of tables that are no longer read.
['once', $$
SELECT ARRAY[tgrelid::regclass], 'ACCESS EXCLUSIVE', format('DROP FUNCTION IF EXISTS %s CASCADE', string_agg(DISTINCT f.oid::regprocedure::text, ', '))
FROM pg_proc f LEFT JOIN pg_trigger ON tgfoid = f.oid WHERE pronamespace = 'fraiseql_capture'::regnamespace AND prorettype = 'trigger'::regtype AND proname NOT IN ('guard_projection', 'check_projection_writers') AND proname::text NOT IN (SELECT function_name FROM fraiseql_capture.triggers())
GROUP BY tgrelid
$$]
]);
