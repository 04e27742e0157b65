{{- /*
The change feed. Triggers insert their logs in the table outbox. A server calls changes with the snapshot of its last poll, and gets
the logs of the transactions that have committed since then. When a poll finds nothing, the server resets the sequence woken, and the
next trigger to run sends it a notification. prune deletes the logs that are more than a minute old.
*/ -}}

{{- define "outbox"}}
-- The feed's tables. They are left alone once they are there, since a lock on them would deadlock with writers.
DO {{render "tables" . | body}};

DO {{render "readers" . | body}};

-- What few of the triggers' runs have to do once their log is in the outbox.
CREATE OR REPLACE FUNCTION {{schema}}.announce(log text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "announce" . | body}};
REVOKE ALL ON FUNCTION {{schema}}.announce FROM PUBLIC;

-- Has running servers take everything for changed, after what fires no trigger, such as dropping a partition.
CREATE OR REPLACE FUNCTION {{schema}}.resync() RETURNS void
LANGUAGE sql AS $$ INSERT INTO {{schema}}.outbox (log) VALUES (',["",false,null]') $$;
REVOKE ALL ON FUNCTION {{schema}}.resync FROM PUBLIC;
{{end}}

{{- define "tables"}}
DECLARE
  grantee text;
BEGIN
  IF to_regclass('{{schema}}.feed') IS NOT NULL THEN
    -- A later version brings the tables of an earlier one up to date here.
    IF (SELECT version FROM {{schema}}.feed) > {{.Feed.Version}} THEN
      RAISE 'the feed in {{schema}} was made by a newer fraiseql; upgrade, or drop that schema';
    END IF;
    {{- render "durable" . | indent}}
    RETURN;
  END IF;

  -- Each statement that changes something leaves its log here, so that commits or rolls back with it. A log is JSON
  -- arrays, each after a comma: ["target", whether they are new, ids]. Null or over {{most}} ids stand for any. An empty
  -- target stands for anything, and has a trigger's fault in place of an id.
  --
  -- It writes no WAL. A crash empties it and a standby lacks it, but after either servers take everything for changed.
  CREATE UNLOGGED TABLE {{schema}}.outbox (xid xid8 NOT NULL DEFAULT pg_current_xact_id(), log text NOT NULL);
  CREATE INDEX outbox_xid ON {{schema}}.outbox (xid);
  ALTER TABLE {{schema}}.outbox REPLICA IDENTITY FULL; -- or, once logged, a publication of all tables would forbid pruning
  {{- template "durable"}}

  -- One row. All transactions before mark had ended at marked_at, and the rows of those before pruned are gone.
  CREATE TABLE {{schema}}.feed (
    version   int PRIMARY KEY,
    mark      xid8 NOT NULL DEFAULT '0',
    marked_at timestamptz NOT NULL DEFAULT now(),
    pruned    xid8 NOT NULL DEFAULT '0'
  );
  INSERT INTO {{schema}}.feed (version) VALUES ({{.Feed.Version}});

  -- When readers were last woken, in tenths of a second; or not yet called, if they have asked to be woken again. A
  -- sequence, since that takes no lock and waits for no commit.
  CREATE SEQUENCE {{schema}}.woken;

  -- Whatever default privileges gave. Row-level security would do too, but fails the backups of pg_read_all_data.
  FOR grantee IN SELECT DISTINCT coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC') FROM pg_class, aclexplode(relacl) a
    WHERE relnamespace = '{{schema}}'::regnamespace AND a.grantee <> relowner
  LOOP
    EXECUTE 'REVOKE ALL ON {{schema}}.outbox, {{schema}}.feed, {{schema}}.woken FROM ' || grantee;
  END LOOP;
END {{end}}

{{- define "readers"}}
DECLARE
  first   boolean := to_regproc('{{schema}}.changes') IS NULL;
  callers name[] := ARRAY[{{range $i, $role := roles}}{{if $i}}, {{end}}{{literal $role}}{{end}}]::name[]; -- the roles in [auth]
  who     text;
BEGIN
  -- Returns the logs of the transactions that have committed since a snapshot, in whatever order they began, and the
  -- snapshot to ask with next. Being STABLE, it sees just what that one does. gap says that some are missing: they have
  -- been pruned, or there are more than most or than 4 MB.
  CREATE OR REPLACE FUNCTION {{schema}}.changes(since pg_snapshot, most int, OUT snapshot pg_snapshot, OUT gap boolean, OUT logs text[])
  LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $f$
  BEGIN
    snapshot := pg_current_snapshot();
    gap := pg_snapshot_xmax(since) > pg_snapshot_xmax(snapshot)
      OR EXISTS (SELECT FROM {{schema}}.feed WHERE pg_snapshot_xmin(since) < pruned AND pruned <= pg_snapshot_xmax(snapshot));
    SELECT array_agg(log) FILTER (WHERE bytes <= 4000000), gap OR count(*) > most OR max(bytes) > 4000000 INTO logs, gap FROM (
      SELECT log, sum(octet_length(log)) OVER (ROWS UNBOUNDED PRECEDING) AS bytes FROM (
        SELECT log FROM {{schema}}.outbox WHERE xid = ANY (ARRAY(SELECT pg_snapshot_xip(since)))
        UNION ALL SELECT log FROM {{schema}}.outbox WHERE xid >= pg_snapshot_xmax(since) AND xid < pg_snapshot_xmax(snapshot)
      ) committed LIMIT most + 1) sized;

    -- NOTIFY has commits take turns, so it is sent only to a reader that has found nothing, and ten times a second at most.
    IF logs IS NULL AND pg_sequence_last_value('{{schema}}.woken') <> {{template "tenths"}} AND current_setting('transaction_read_only') = 'off' THEN
      PERFORM setval('{{schema}}.woken', 1, false);
    END IF;
  END $f$;

  -- Deletes what committed a minute ago or more. A row's own age would not do, as its transaction may have been long.
  CREATE OR REPLACE FUNCTION {{schema}}.prune() RETURNS void
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $f$
  DECLARE
    due xid8;
    now pg_snapshot := pg_current_snapshot();
  BEGIN
    SELECT mark INTO due FROM {{schema}}.feed WHERE marked_at < clock_timestamp() - interval '1 minute' FOR UPDATE SKIP LOCKED;
    IF FOUND THEN
      -- Ids from the future are those of another server, which this database was restored from.
      due := least(due, pg_snapshot_xmin(now));
      DELETE FROM {{schema}}.outbox WHERE xid < due;
      DELETE FROM {{schema}}.outbox WHERE xid >= pg_snapshot_xmax(pg_current_snapshot()) AND xid IS DISTINCT FROM pg_current_xact_id_if_assigned();
      UPDATE {{schema}}.feed SET pruned = due, mark = pg_snapshot_xmin(now), marked_at = clock_timestamp() WHERE true;
    END IF;
  END $f$;

  -- These two tell which ids have changed, whatever the policies say, so neither PUBLIC nor any caller may have them. New ones
  -- also lose whatever default privileges gave. Other grants are left, since they are how a server's role is let in.
  FOR who IN SELECT DISTINCT coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC') FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner))) a
    WHERE pronamespace = '{{schema}}'::regnamespace AND proname IN ('changes', 'prune') AND a.grantee <> proowner AND (first OR a.grantee = 0
      OR EXISTS (SELECT FROM pg_roles r WHERE rolname = ANY (callers) AND NOT rolsuper AND pg_has_role(r.oid, a.grantee, 'USAGE')))
  LOOP
    EXECUTE 'REVOKE ALL ON FUNCTION {{schema}}.changes, {{schema}}.prune FROM ' || who || ' CASCADE';
  END LOOP;

  -- Under [auth], a server connects as a role that can log in and become each of the callers' roles.
  FOR who IN SELECT quote_ident(rolname) FROM pg_roles server WHERE rolcanlogin AND NOT rolsuper AND rolname <> ALL (callers)
    AND (SELECT bool_and(pg_has_role(server.oid, r.oid, CASE WHEN current_setting('server_version_num')::int < 160000 THEN 'MEMBER' ELSE 'SET' END))
         FROM pg_roles r WHERE rolname = ANY (callers))
  LOOP
    EXECUTE 'GRANT EXECUTE ON FUNCTION {{schema}}.changes, {{schema}}.prune TO ' || who;
  END LOOP;
END {{end}}

{{- define "tenths"}}(date_part('epoch', clock_timestamp()) * 10)::bigint{{end}}

{{- define "asleep"}}pg_catalog.pg_sequence_last_value('{{schema}}.woken') IS NULL{{end}}

{{- define "announce"}}
DECLARE
  whole text := current_setting('{{schema}}.log', true);
  item  jsonb;
BEGIN
  -- A transaction that has sent a notification cannot be prepared.
  IF {{template "asleep"}} THEN
    PERFORM setval('{{schema}}.woken', {{template "tenths"}}),
      CASE WHEN current_setting('max_prepared_transactions') = '0' THEN pg_notify('{{schema}}', '') END;
  END IF;
{{- if cascades}}
  -- A capture is under way, for an automatic cascade.
  IF whole <> '' THEN
    FOR item IN SELECT jsonb_array_elements(('[' || substr(log, 2) || ']')::jsonb) LOOP
      CONTINUE WHEN item ->> 0 LIKE '~%';
      whole := {{schema}}.note(whole, item ->> 0,
        CASE WHEN item ->> 2 IS NOT NULL THEN ARRAY(SELECT jsonb_array_elements_text(item -> 2)) END, (item -> 1)::boolean);
    END LOOP;
    whole := set_config('{{schema}}.log', whole, true);
  END IF;
{{- end}}
END {{end}}

{{- define "durable"}}
  -- A prepared transaction outlives a crash, and so must its rows of the outbox.
  IF current_setting('max_prepared_transactions') <> '0' AND (SELECT relpersistence = 'u' FROM pg_class WHERE oid = '{{schema}}.outbox'::regclass) THEN
    ALTER TABLE {{schema}}.outbox SET LOGGED;
  END IF;
{{- end}}
