{{- /* The part of the script that goes before the triggers: River's tables, and what all events share. Its data is a Script. */ -}}

{{- define "checks"}}{{if .Events}}
  -- Stops the script if its role cannot read what events need, since every write that they follow would then fail.
  DO {{render "readable" . | body}};
{{- end}}{{end}}

{{- define "before"}}{{if .Events}}
-- Events. This installs their queue, and leaves alone any table that is up to date.
{{printf "DO %s" (render "shared" . | body) | step}},
{{end}}{{end}}

{{- define "readable"}}
DECLARE
  before text := current_setting('row_security');
BEGIN
  {{- range .Events}}{{$event := .}}{{range .Relations}}
  SET LOCAL row_security = {{if $event.Mutations}}on{{else}}off{{end}};
  PERFORM FROM {{.SQL}} LIMIT 0;
  {{- end}}{{end}}
  PERFORM set_config('row_security', before, true);
EXCEPTION WHEN insufficient_privilege THEN
  RAISE insufficient_privilege USING MESSAGE = format('the role %s cannot read the payloads of events: %s', current_user, SQLERRM),
    HINT = 'Apply this as the owner of the tables. To follow the changes to a table with FORCE ROW LEVEL SECURITY, use a role with BYPASSRLS.';
END {{end}}

{{- define "shared"}}
DECLARE
  river int := 0; -- the last of River's migrations that the schema has
BEGIN
  IF to_regnamespace('{{schema}}') IS NULL THEN
    CREATE SCHEMA {{schema}};
  END IF;
  GRANT USAGE ON SCHEMA {{schema}} TO PUBLIC;
  -- The versions are in a function, so that a restore of the schema without its rows keeps them.
  IF to_regproc('{{schema}}.versions') IS NOT NULL THEN
    IF ({{schema}}.versions()).format > {{version}} THEN
      RAISE 'the schema {{schema}} was made by a newer fraiseql; upgrade';
    END IF;
    river := greatest(({{schema}}.versions()).river, (SELECT max(version) FROM {{schema}}.river_migration WHERE line = 'main'));
  END IF;
  {{- $last := 0}}{{range river}}{{$last = .Version}}
  IF river < {{.Version}} THEN
    EXECUTE {{body .SQLUp}};
  END IF;
  {{- end}}
  INSERT INTO {{schema}}.river_migration (line, version) SELECT 'main', generate_series(1, {{$last}}) ON CONFLICT DO NOTHING;
  CREATE OR REPLACE FUNCTION {{schema}}.versions(OUT format int, OUT river int) LANGUAGE sql AS 'SELECT {{version}}, {{$last}}';

  IF to_regclass('{{schema}}.installed') IS NULL THEN
    {{- template "tables"}}
  END IF;

  -- Returns the followed types whose stored states the script has yet to bring up to date, each as "new" or "changed". It is a
  -- function and not a table, so that writers read it for free and whatever their snapshots are.
  IF to_regproc('{{schema}}.stages') IS NULL THEN
    CREATE FUNCTION {{schema}}.stages() RETURNS jsonb LANGUAGE sql STABLE AS 'SELECT ''{}''::pg_catalog.jsonb';
  END IF;
  CREATE OR REPLACE FUNCTION {{schema}}.set_stages(stages jsonb) RETURNS void LANGUAGE plpgsql AS $f$ BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION {{schema}}.stages() RETURNS jsonb LANGUAGE sql STABLE AS %L', format('SELECT %L::pg_catalog.jsonb', stages));
  END $f$;

  IF NOT {{template "compares"}} THEN
    DROP FUNCTION IF EXISTS {{schema}}.compare CASCADE;
    CREATE FUNCTION {{schema}}.compare() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER compare AFTER INSERT ON {{schema}}.changes INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION {{schema}}.compare();
    ALTER TABLE {{schema}}.changes ENABLE ALWAYS TRIGGER compare;
    DELETE FROM {{schema}}.changes;
    INSERT INTO {{schema}}.missed SELECT subject, 'a trigger was missing or disabled' FROM {{schema}}.installed WHERE digests ->> 'routes' IS NOT NULL;
  END IF;

  -- Returns what is recorded here, for `fraiseql validate`.
  CREATE OR REPLACE FUNCTION {{schema}}.manifest() RETURNS text LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
  AS 'SELECT coalesce(jsonb_object_agg(subject, digests), ''{}'')::text FROM {{schema}}.installed';

  -- Returns why its role cannot read some relations, or NULL. Unless every_row is set, policies may hide some of their rows.
  CREATE OR REPLACE FUNCTION {{schema}}.unreadable(relations text[], every_row boolean) RETURNS text
  LANGUAGE plpgsql SET row_security = on SET lock_timeout = 100 AS {{render "unreadable" . | body}};

  -- Returns whatever keeps events from being recorded, for `fraiseql validate` and for servers.
  CREATE OR REPLACE FUNCTION {{schema}}.faults() RETURNS TABLE (cause text, fix text)
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS {{render "faults" . | body}};

  -- Gives a stored state the fields that are now declared. Those that are new get their latest values, and so make no difference.
  CREATE OR REPLACE FUNCTION {{schema}}.carry_over(stored jsonb, latest jsonb, fields jsonb) RETURNS jsonb
  LANGUAGE plpgsql IMMUTABLE AS {{render "carry_over" . | body}};

  -- Has some entities compared with their states when the transaction commits. Its rows of changes are linked, and a setting
  -- leads to the last. An index would do too, but serializable transactions would fail each other for reading it.
  CREATE OR REPLACE FUNCTION {{schema}}.note(type text, ids text[]) RETURNS void
  LANGUAGE plpgsql AS {{render "note" . | body}};

  -- Inserts an event, whose key must have been locked, and returns its position. Workers poll, since NOTIFY has commits take turns.
  CREATE OR REPLACE FUNCTION {{schema}}.enqueue(queue text, event text, key text, operation text, shape text, data jsonb) RETURNS bigint
  LANGUAGE plpgsql AS {{render "enqueue" . | body}};

  -- Deals with a write whose events cannot be recorded. If the triggers of a type no longer fit the schema, or a migration is
  -- running, the write goes on and the next script records its events. Any other write fails. A message about a value could tell
  -- the writer what it may not read, so only the server's log gets that.
  CREATE OR REPLACE FUNCTION {{schema}}.fail(subject text, code text, message text) RETURNS void
  LANGUAGE plpgsql SET client_min_messages = warning AS {{render "fail" . | body}};

  -- Takes every privilege from all roles but the owner, and gives the roles in the table servers what they need.
  CREATE OR REPLACE FUNCTION {{schema}}.protect() RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "protect" . | body}};

  -- Stops recording all events but those with some subjects and functions, and returns whether there were any. Queued events stay.
  CREATE OR REPLACE FUNCTION {{schema}}.forget(subjects text[] DEFAULT '{}', functions text[] DEFAULT '{}', types text[] DEFAULT '{}') RETURNS boolean
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET client_min_messages = warning AS {{render "forget" . | body}};

  PERFORM {{schema}}.protect();
  {{- range .Followed}}

  -- Replacing the triggers would hide that some were missing, and that the stored states may be out of date.
  INSERT INTO {{schema}}.missed SELECT {{literal .Subject}}, 'a trigger was missing or disabled' WHERE EXISTS ({{template "unwatched" .}});
  {{- end}}
END {{end}}

{{- define "tables"}}
    -- Finds the earlier events of an entity that a destination has not had yet.
    CREATE INDEX river_job_order ON {{schema}}.river_job (queue, (args ->> 'key'), id) WHERE finalized_at IS NULL;

    -- The events and followed types, with digests of what their functions were made from.
    CREATE TABLE {{schema}}.installed (subject text COLLATE "C" PRIMARY KEY, digests jsonb NOT NULL);

    -- The roles that [database] server_roles last named.
    CREATE TABLE {{schema}}.servers (role name PRIMARY KEY);

    -- The followed types that have had changes without events. It has no key, so that writers do not wait for each other.
    CREATE TABLE {{schema}}.missed (subject text COLLATE "C" NOT NULL, cause text NOT NULL);

    -- The state of each entity of a followed type. The last three columns are of use only to the transaction that wrote them.
    CREATE TABLE {{schema}}.entities (
      type    text COLLATE "C",
      id      text COLLATE "C",
      state   jsonb NOT NULL,
      writer  text,
      earlier jsonb,
      jobs    bigint[],
      PRIMARY KEY (type, id)
    ) WITH (fillfactor = 80);

    -- No row of these two outlives its transaction.
    CREATE UNLOGGED TABLE {{schema}}.locks (hash bigint PRIMARY KEY);
    CREATE UNLOGGED TABLE {{schema}}.changes (type text NOT NULL, ids text[] NOT NULL, previous tid);
{{- end}}

{{- define "note"}}
DECLARE
  last text := nullif(current_setting('{{schema}}.last_change', true), '');
BEGIN
  IF cardinality(ids) > 0 THEN
    SET CONSTRAINTS {{schema}}.compare DEFERRED;
    INSERT INTO {{schema}}.changes AS c VALUES (type, ids, last::tid) RETURNING c.ctid INTO last;
    last := set_config('{{schema}}.last_change', last, true);
  END IF;
END {{end}}

{{- define "enqueue"}}
#variable_conflict use_variable
DECLARE
  event_id uuid := gen_random_uuid();
  at       timestamptz := clock_timestamp();
  context  text := current_setting('{{trace}}', true);
  job      bigint;
BEGIN
  -- River indexes every member of args, so the payload and its shape are strings.
  INSERT INTO {{schema}}.river_job AS j (kind, queue, created_at, scheduled_at, metadata, args) VALUES ('{{jobKind}}', queue, at, at,
    CASE WHEN context <> '' THEN jsonb_build_object('traceparent', left(context, 55), 'tracestate', substr(context, 57, 512)) ELSE '{}' END,
    jsonb_build_object('version', {{jobVersion}}, 'id', event_id, 'type', event, 'key', coalesce(key, event_id::text), 'operation', operation,
      'shape', shape, 'data', coalesce(data::text, 'null')))
  RETURNING j.id INTO job;
  RETURN job;
END {{end}}

{{- define "fail"}}
DECLARE
  is_misfit boolean := left(code, 2) IN ('42', '3F');
BEGIN
  IF NOT is_misfit THEN
    RAISE LOG 'cannot record %: % (SQLSTATE %)', subject, message, code;
    message := 'reading an entity failed, and the log of PostgreSQL has the cause';
  END IF;
  IF subject LIKE 'the changes %'
  AND (is_misfit OR current_setting('fraiseql.migrating', true) = 'on' AND pg_has_role(session_user, current_user, 'MEMBER')) THEN
    -- An older snapshot could show a row that a script has since deleted.
    IF current_setting('transaction_isolation') LIKE 'read %' THEN
      IF EXISTS (SELECT FROM {{schema}}.missed m WHERE m.subject = fail.subject) THEN
        RETURN;
      END IF;
    END IF;
    INSERT INTO {{schema}}.missed VALUES (subject, message);
    RAISE WARNING '% will give their events when the script of change capture is applied: %', subject, message;
    RETURN;
  END IF;
  RAISE internal_error USING MESSAGE = format('cannot record %s: %s', subject, message),
    HINT = 'If the schema has changed, `fraiseql validate` says what to do.';
END {{end}}

{{- define "protect"}}
DECLARE
  item record;
BEGIN
  FOR item IN {{- accessChanges}}
  LOOP
    EXECUTE item.statement;
  END LOOP;
  GRANT EXECUTE ON FUNCTION {{schema}}.manifest, {{schema}}.faults, {{schema}}.river_job_state_in_bitmask TO PUBLIC;
END {{end}}

{{- define "forget"}}
DECLARE
  routine   record;
  forgotten boolean;
BEGIN
  DELETE FROM {{schema}}.installed WHERE subject <> ALL (subjects);
  forgotten := FOUND;
  DELETE FROM {{schema}}.missed WHERE subject <> ALL (subjects);
  FOR routine IN
    SELECT oid::regprocedure AS signature, proname, prosrc FROM pg_proc
    WHERE pronamespace = '{{schema}}'::regnamespace AND proname ~ '^(record|compare|differing) ' AND proname <> ALL (functions)
    OR types = '{}' AND pronamespace = to_regnamespace('{{capture}}') AND strpos(prosrc, '{{schema}}.note(') > 0
  LOOP
    IF routine.proname !~ '^record ' THEN
      EXECUTE format('DROP FUNCTION %s CASCADE', routine.signature); -- with its triggers
      DELETE FROM {{schema}}.entities WHERE type <> ALL (types);
      forgotten := true;
    ELSIF routine.prosrc <> '' THEN
      -- Servers that still run the earlier artifact go on calling it.
      EXECUTE format('CREATE OR REPLACE FUNCTION {{schema}}.%I(entity_id text, result text) RETURNS void LANGUAGE sql AS %L', routine.proname, '');
    END IF;
  END LOOP;
  RETURN forgotten;
END {{end}}
