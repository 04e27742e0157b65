{{- /*
The routines that run the steps of the script. install.sql explains why there are steps.

A step is a query for tasks, which is run once, or repeatedly until it finds none. A task has some tables, the mode in which it may
lock them, and its statements. Their parameter $1 is how often the task has given way. A task without statements is a barrier: it
waits for the transactions that have written its tables.
*/ -}}

{{- define "installer"}}
  -- Waits for the transactions that have now written some tables, or with readers also for those that have read them. It takes no
  -- lock, so nobody waits for it in turn. It fails once the session's lock_timeout has passed since a time.
  CREATE OR REPLACE FUNCTION {{schema}}.await_transactions(tables regclass[], readers boolean, since timestamptz) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "await_transactions" . | body}};

  -- Runs the steps in the caller's transaction. Whenever a lock does not come soon, it releases all that it has and starts again.
  CREATE OR REPLACE FUNCTION {{schema}}.install_at_once(steps text[]) RETURNS void
  LANGUAGE plpgsql AS {{render "install_at_once" . | body}};

  -- Runs each task of the steps in a transaction of its own, if it may commit. Whenever a lock does not come soon, it tries that
  -- task again. It stops if another script has started, whose digest is then in this procedure's comment.
  CREATE OR REPLACE PROCEDURE {{schema}}.install(digest text, steps text[])
  LANGUAGE plpgsql AS {{render "install" . | body}};

  REVOKE ALL ON ROUTINE {{schema}}.await_transactions, {{schema}}.install_at_once, {{schema}}.install FROM PUBLIC;
{{- end}}

{{- define "take turn"}}PERFORM pg_advisory_xact_lock(hashtext('{{schema}}'), -1){{end}}

{{- define "deadlock_timeout"}}(SELECT setting::int FROM pg_settings WHERE name = 'deadlock_timeout'){{end}}

{{- /* Locks the variable relation against autovacuum, which gives way only to a request that has waited for deadlock_timeout. */ -}}
{{- define "stop autovacuum"}}
        PERFORM set_config('lock_timeout', (deadlock * 3 / 2)::text, true); -- no reader or writer waits for this lock
        EXECUTE format('LOCK TABLE ONLY %s IN SHARE UPDATE EXCLUSIVE MODE', relation);
{{- end}}

{{- define "await_transactions"}}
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
END {{end}}

{{- define "install"}}
DECLARE
  patience   interval := nullif(current_setting('lock_timeout'), '0');
  deadlock   int := {{template "deadlock_timeout"}};
  step       text[];
  tables     regclass[];
  mode       text;
  statements text;
  relation   regclass;
  since      timestamptz;
  attempt    int;
BEGIN
  IF current_setting('{{schema}}.one_transaction', true) = 'on' THEN
    PERFORM {{schema}}.install_at_once(steps);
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
            PERFORM pg_sleep(least(0.05 * attempt, 1)), {{schema}}.await_transactions(tables, mode = 'ACCESS EXCLUSIVE', since);
            EXIT WHEN statements IS NULL;
          END IF;
          {{template "take turn"}};
          IF digest <> obj_description('{{schema}}.install'::regproc, 'pg_proc') THEN
            RAISE object_in_use USING MESSAGE = 'another script of change capture has started, and takes over from this one';
          END IF;
          BEGIN
            -- Waiting for one table while holding none cannot make a writer the victim of a deadlock, so that wait may be longer.
            FOREACH relation IN ARRAY CASE WHEN attempt > 0 THEN array_remove(tables, NULL) || '{}' ELSE '{}' END LOOP
              {{- render "stop autovacuum" . | indent | indent | indent}}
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
END {{end}}

{{- define "install_at_once"}}
DECLARE
  theirs     text := current_setting('lock_timeout');
  deadlock   int := {{template "deadlock_timeout"}};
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
        {{- template "stop autovacuum"}}
      END LOOP;
      -- Past this time a lock gets only 10 ms, so that no wait is under way when a blocked writer looks for a deadlock.
      due := clock_timestamp() + least(50 + 25 * attempt, deadlock / 2) * interval '1 ms';
      FOREACH relation IN ARRAY contended LOOP
        {{template "until due"}};
        EXECUTE format('LOCK TABLE ONLY %s IN %s MODE', relation, CASE WHEN relation = ANY (exclusive) THEN 'ACCESS EXCLUSIVE' ELSE 'SHARE ROW EXCLUSIVE' END);
      END LOOP;
      FOREACH step SLICE 1 IN ARRAY steps LOOP
        LOOP
          relation := NULL;
          FOR tables, mode, statements IN EXECUTE step[2] LOOP
            relation := tables[1];
            IF statements IS NOT NULL THEN
              {{template "until due"}};
              EXECUTE statements USING 0;
              CONTINUE;
            END IF;
            contended := contended || ARRAY(SELECT t FROM unnest(tables) t WHERE t <> ALL (contended));
            FOREACH relation IN ARRAY tables LOOP
              {{template "until due"}};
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
    PERFORM pg_sleep(0.025 * attempt), {{schema}}.await_transactions(ARRAY[relation], relation = ANY (exclusive), since);
  END LOOP;
  RAISE lock_not_available USING MESSAGE = 'the script of change capture could not get all its locks in one transaction',
    HINT = 'Apply it outside a transaction, as psql does without --single-transaction. It then locks one table at a time.';
END {{end}}

{{- define "until due"}}PERFORM set_config('lock_timeout', greatest(extract(epoch FROM due - clock_timestamp()) * 1000, 10)::int::text, true){{end}}
