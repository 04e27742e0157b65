{{- /*
The script that installs a capture, and its steps. Their data is a Plan, and steps.sql runs them.

Creating a trigger locks its table against writers. If some writers go from one table to another while others go the opposite way, one
transaction may never get both locks. So the script commits after each table, and keeps what the triggers do in their functions, which
it can replace with no lock at all. A transaction that has already written may go on with the earlier functions, so a barrier follows.

The script can be interrupted after any task, since everything that relies on the triggers is marked until it is complete: the manifest
lacks the digests of the pending tables, a projection has a fault, and a type that events follow has a stage. The next script finds
those marks and finishes the work.

In a caller's transaction the same steps run without commits, and a barrier locks its tables.
*/ -}}

{{- define "script"}}{{$steps := render "steps" .}}{{$digest := digest $steps | literal -}}
-- Change capture. It is made from the project's declarations and views: make and apply it again
-- when they change. It is safe to apply twice, and to interrupt. DROP SCHEMA {{schema}} CASCADE removes it.
--
-- Apply it outside a transaction if you can. It then commits step by step, and locks at most one of your tables at a time.
DO {{printf "%s\n  COMMENT ON PROCEDURE %s.install IS %s;\nEND " (render "prepare" .) schema $digest | body}};

CALL {{schema}}.install({{$digest}}, ARRAY[
{{$steps}}]);
{{end}}

{{- define "prepare"}}
BEGIN
  {{template "take turn"}};
  PERFORM set_config('{{schema}}.one_transaction', 'on', true); -- which the next statement sees only if it is in the same one
  {{- .Events.SQL schema "checks"}}{{.Projections.SQL schema "checks"}}
  CREATE SCHEMA IF NOT EXISTS {{schema}};
  GRANT USAGE ON SCHEMA {{schema}} TO PUBLIC;
{{template "installer" .}}
{{- end}}

{{- define "steps"}}
{{- .Events.SQL schema "before"}}{{.Projections.SQL schema "before"}}
-- Replaces the functions of all triggers at once, which locks no table. Until the manifest is published below, servers do not rely
-- on the triggers of the tables that this affects.
{{render "replace" . | step}},

-- Waits for the transactions that may have run the earlier functions.
{{render "pending" . | once}},

-- Creates the triggers that are missing or disabled.
{{once (printf "SELECT ARRAY[relation], 'SHARE ROW EXCLUSIVE', statements FROM %s.missing_triggers()" schema)}},

{{render "publish" . | step}},
{{.Projections.SQL schema "after"}}{{.Events.SQL schema "after"}}
-- Drops the triggers of tables that are no longer read.
{{render "prune" . | once}}
{{- if not feeds}},

{{printf "DO %s" (render "drop feed" . | body) | step}}
{{- end}}
{{end}}

{{- define "replace"}}
SELECT set_config('{{schema}}.functions', coalesce(jsonb_object_agg(oid, {{template "definition"}}), '{}')::text, true)
FROM pg_proc f WHERE {{template "is trigger"}};
{{template "functions" .}}
{{- range $table := .TriggeredTables}}{{range $.Triggers $table}}{{$function := printf "%s.%s" schema (ident .Name)}}
CREATE OR REPLACE FUNCTION {{$function}}() RETURNS trigger
LANGUAGE plpgsql {{.Clauses}}AS {{render "trigger" . | body}};
REVOKE ALL ON FUNCTION {{$function}} FROM PUBLIC;
{{end}}{{end}}
-- Returns the triggers that there should be.
CREATE OR REPLACE FUNCTION {{schema}}.triggers() RETURNS TABLE (table_name text, event text, function_name text)
LANGUAGE sql STABLE AS {{printf "SELECT t.key, e.key, e.value FROM pg_catalog.jsonb_each(%s) t, pg_catalog.jsonb_each_text(t.value) e" (literal .TriggerNames) | body}};

-- Returns the statements that create those which are missing, disabled or altered, for each table.
CREATE OR REPLACE FUNCTION {{schema}}.missing_triggers() RETURNS TABLE (relation regclass, statements text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS {{render "missing_triggers" . | body}};
REVOKE ALL ON FUNCTION {{schema}}.triggers, {{schema}}.missing_triggers FROM PUBLIC;
{{.Events.SQL schema "replace"}}
DO {{render "withhold" . | body}};
{{- template "resync"}}
{{end}}

{{- /* These three are about a row f of pg_proc. */ -}}
{{- define "definition"}}hashtextextended(pg_get_functiondef(f.oid), 0){{end}}
{{- define "is trigger" -}}
pronamespace = '{{schema}}'::regnamespace AND prorettype = 'trigger'::regtype AND proname NOT IN ('guard_projection', 'check_projection_writers')
{{- end}}
{{- define "is unused"}}{{template "is trigger"}} AND proname::text NOT IN (SELECT function_name FROM {{schema}}.triggers()){{end}}

{{- define "missing_triggers"}}
  SELECT table_name::regclass, string_agg(format(
    'CREATE OR REPLACE TRIGGER %1$I AFTER %2$s ON %3$s %4$s EXECUTE FUNCTION {{schema}}.%5$I(); ALTER TABLE ONLY %3$s ENABLE ALWAYS TRIGGER %1$I;',
    '{{schema}}_' || event, event, table_name, 'REFERENCING' || nullif(concat(' OLD TABLE AS ' || old_rows, ' NEW TABLE AS ' || new_rows), ''), function_name), ' ')
  FROM {{schema}}.triggers()
  JOIN (VALUES ('insert', 4, NULL, 'written'), ('delete', 8, 'written', NULL), ('update', 16, 'old_rows', 'new_rows'), ('truncate', 32, NULL, NULL))
    events (event, type, old_rows, new_rows) USING (event)
  WHERE NOT EXISTS (
    SELECT FROM pg_trigger WHERE tgrelid = table_name::regclass AND tgname = ('{{schema}}_' || event)::name
    AND tgfoid = format('{{schema}}.%I()', function_name)::regprocedure AND tgenabled = 'A' AND tgtype = type AND tgqual IS NULL
    AND (tgoldtable::text, tgnewtable::text) IS NOT DISTINCT FROM (old_rows, new_rows))
  GROUP BY table_name ORDER BY table_name
{{end}}

{{- define "withhold"}}
DECLARE
  manifest jsonb := {{literal .Manifest}};
  earlier  jsonb := current_setting('{{schema}}.functions');
  unused   regprocedure;
  pending  regclass[];
BEGIN
  FOR unused IN SELECT oid FROM pg_proc WHERE {{template "is unused"}} LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION %s RETURNS trigger LANGUAGE plpgsql AS %L', unused, 'BEGIN RETURN NULL; END');
  END LOOP;

  -- A script that was interrupted has left its own pending tables in the manifest.
  BEGIN
    pending := ARRAY({{template "listed"}});
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR data_exception THEN
    NULL; -- there is no manifest, or it is damaged
  END;
  pending := ARRAY(
    SELECT unnest(pending) UNION SELECT relation FROM {{schema}}.missing_triggers()
    UNION SELECT tgrelid FROM pg_trigger JOIN pg_proc f ON f.oid = tgfoid
    WHERE {{template "is trigger"}} AND (earlier ->> f.oid::text)::bigint IS DISTINCT FROM {{template "definition"}});

  -- A server distrusts the triggers for whatever reads a table that has no digest. A view names only the parent of a partition.
  manifest := manifest || jsonb_build_object(
    'pending', ARRAY(SELECT (pg_identify_object('pg_class'::regclass, relation, 0)).identity FROM unnest(pending) relation),
    'definitions', jsonb_build_object('postgres', current_setting('server_version_num')::int / 10000, 'digests', (manifest #> '{definitions,digests}') - ARRAY(
      SELECT table_name FROM {{schema}}.triggers() WHERE table_name::regclass = ANY (pending)
      OR table_name::regclass IN (SELECT inhparent FROM pg_inherits) AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = ANY (pending)))));
  {{- if feeds}}
  -- A server that knows no digests caches only the targets that are traced.
  manifest := jsonb_set(manifest, '{feed,traced}', coalesce(nullif(manifest #> '{feed,traced}', 'null'), '[]') - ARRAY(
    SELECT read ->> 'target' FROM jsonb_each(manifest -> 'tables') t, jsonb_array_elements(t.value) read WHERE t.key::regclass = ANY (pending)));
  {{- end}}
  EXECUTE format('CREATE OR REPLACE FUNCTION {{schema}}.manifest() RETURNS text LANGUAGE sql STABLE AS %L', format('SELECT %L', manifest));
  GRANT EXECUTE ON FUNCTION {{schema}}.manifest TO PUBLIC;
END {{end}}

{{- define "listed"}}SELECT to_regclass(name) FROM jsonb_array_elements_text({{schema}}.manifest()::jsonb -> 'pending') name WHERE to_regclass(name) IS NOT NULL{{end}}

{{- define "pending"}}SELECT ARRAY({{template "listed"}}), NULL, NULL{{end}}

{{- define "publish"}}
-- What the triggers cover, for servers and for `fraiseql validate`.
CREATE OR REPLACE FUNCTION {{schema}}.manifest() RETURNS text
LANGUAGE sql STABLE AS {{literal .Manifest | printf "SELECT %s" | body}};
{{- template "resync"}}
{{end}}

{{- define "resync"}}{{if feeds}}

-- Running servers learn from this that the manifest may be another.
SELECT {{schema}}.resync();
{{- end}}{{end}}

{{- define "prune"}}
SELECT ARRAY[tgrelid::regclass], 'ACCESS EXCLUSIVE', format('DROP FUNCTION IF EXISTS %s CASCADE', string_agg(DISTINCT f.oid::regprocedure::text, ', '))
FROM pg_proc f LEFT JOIN pg_trigger ON tgfoid = f.oid WHERE {{template "is unused"}}
GROUP BY tgrelid
{{end}}

{{- define "drop feed"}}
BEGIN
  IF to_regclass('{{schema}}.outbox') IS NOT NULL THEN
    DROP FUNCTION {{schema}}.changes, {{schema}}.prune, {{schema}}.resync;
    DROP FUNCTION IF EXISTS {{schema}}.announce;
    DROP TABLE {{schema}}.outbox, {{schema}}.feed;
    DROP SEQUENCE {{schema}}.woken;
  END IF;
END {{end}}
