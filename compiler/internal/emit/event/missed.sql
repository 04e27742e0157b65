{{- /* The part of the script that reports what keeps events from being recorded, and catches up with missed changes. */ -}}

{{- /* A query for the tables of a Followed that lack a trigger, or have one disabled. */ -}}
{{- define "unwatched"}}SELECT name FROM unnest({{array .Tables}}) name
    WHERE (SELECT count(*) FROM pg_trigger WHERE tgrelid = to_regclass(name) AND tgenabled = 'A' AND tgname ~ '^{{capture}}_(insert|update|delete|truncate)$') < 4
{{- end}}

{{- define "compares"}}EXISTS (SELECT FROM pg_trigger WHERE tgrelid = '{{schema}}.changes'::regclass AND tgenabled = 'A'){{end}}

{{- define "faults"}}
DECLARE
  recorded text[] := ARRAY(SELECT subject FROM {{schema}}.installed);
  script   text := 'run `fraiseql migrate up`, or apply what `fraiseql sql` prints';
  culprit  text;
BEGIN
  {{- range .Events}}
  IF {{literal .Subject}} = ANY (recorded) THEN
    culprit := {{schema}}.unreadable(ARRAY[{{range $i, $r := .Relations}}{{if $i}}, {{end}}{{literal .SQL}}{{end}}]::text[], {{not .Mutations}});
    RETURN QUERY SELECT format('%s cannot be recorded as the role %s: %s', {{literal .Subject}}, current_user, culprit),
      'let that role read the rows; under FORCE ROW LEVEL SECURITY it needs BYPASSRLS{{if .Mutations}} or a policy for SELECT{{end}}' WHERE culprit IS NOT NULL;
  END IF;
  {{- end}}
  {{- range .Followed}}
  culprit := CASE WHEN {{template "compares"}} THEN ({{template "unwatched" .}} LIMIT 1) ELSE '{{schema}}.changes' END;
  IF {{literal .Subject}} = ANY (recorded) AND culprit IS NOT NULL THEN
    RETURN QUERY SELECT format('%s are not all noticed, since %s lacks a trigger or has it disabled', {{literal .Subject}}, culprit), script;
  END IF;
  {{- end}}
  RETURN QUERY SELECT DISTINCT ON (m.subject) format('some of %s have given no events yet: %s', m.subject, m.cause), script
  FROM {{schema}}.missed m WHERE m.subject = ANY (recorded) ORDER BY m.subject;
  RETURN QUERY SELECT format('some of %s have given no events yet: the script has not finished', subject), script
  FROM jsonb_object_keys({{schema}}.stages()) subject WHERE subject = ANY (recorded);
END {{end}}

{{- define "unreadable"}}
DECLARE
  relation text;
  hidden   text;
BEGIN
  FOREACH relation IN ARRAY relations LOOP
    -- Without row_security, PostgreSQL refuses a query that policies would filter. The second pass tells that from a lack of grants.
    FOR pass IN 1 .. 2 LOOP
      BEGIN
        PERFORM set_config('row_security', (pass = 2)::text, true);
        EXECUTE format('SELECT FROM %s LIMIT 0', relation);
        EXIT WHEN pass = 1;
      EXCEPTION WHEN insufficient_privilege OR undefined_table OR invalid_schema_name THEN
        IF every_row OR pass = 2 THEN
          RETURN SQLERRM;
        END IF;
        CONTINUE;
      WHEN OTHERS THEN
        EXIT; -- a migration has locked it, or a policy needs the settings of a request
      END;
      hidden := (
        WITH RECURSIVE beneath (id) AS (
          SELECT relation::regclass::oid
          UNION
          SELECT refobjid FROM beneath JOIN pg_rewrite w ON ev_class = id AND ev_type = '1'
          JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = w.oid AND refclassid = 'pg_class'::regclass)
        SELECT min(id::regclass::text) FROM beneath WHERE row_security_active(id) AND NOT EXISTS (
          SELECT FROM pg_policy, unnest(polroles) role
          WHERE polrelid = id AND polpermissive AND polcmd IN ('r', '*') AND CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END));
      IF hidden IS NOT NULL THEN
        RETURN format('row-level security hides every row of %s from it', hidden);
      END IF;
    END LOOP;
  END LOOP;
  RETURN NULL;
END {{end}}

{{- define "carry_over"}}
BEGIN
  IF jsonb_typeof(fields) <> 'object' THEN
    RETURN stored;
  END IF;
  RETURN CASE jsonb_typeof(stored)
    WHEN 'array' THEN (
      SELECT coalesce(jsonb_agg({{schema}}.carry_over(item, latest -> (n::int - 1), fields) ORDER BY n), '[]')
      FROM jsonb_array_elements(stored) WITH ORDINALITY items (item, n))
    WHEN 'object' THEN (
      SELECT coalesce(jsonb_object_agg(key, CASE WHEN stored ? key THEN {{schema}}.carry_over(stored -> key, latest -> key, value) ELSE latest -> key END), '{}')
      FROM jsonb_each(fields))
    ELSE stored END;
END {{end}}

{{- define "differing"}}
#variable_conflict use_variable
BEGIN
  RETURN QUERY SELECT array_agg(d.id) FROM (
    SELECT coalesce(e.id, s.id COLLATE "C"), row_number() OVER () / 200 FROM ({{.States}}) s (id, state)
    FULL JOIN (SELECT * FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}}) e ON e.id = s.id COLLATE "C"
    WHERE e.state IS DISTINCT FROM s.state) d (id, batch)
  GROUP BY d.batch ORDER BY d.batch;
END {{end}}

{{- /* Statements that give a Followed its stage in the variable stages, if its stored states may be out of date. */ -}}
{{- define "stage"}}{{$subject := literal .Subject}}
  IF NOT EXISTS (SELECT FROM {{schema}}.installed WHERE subject = {{$subject}} AND digests = {{json .Installed}})
  OR EXISTS (SELECT FROM {{schema}}.missed WHERE subject = {{$subject}}) THEN
    is_new := stages ->> {{$subject}} = 'new' OR NOT EXISTS (SELECT FROM {{schema}}.installed WHERE subject = {{$subject}});
    BEGIN
      PERFORM count(e.id::{{.IDType}}) FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}};
    EXCEPTION WHEN data_exception THEN
      RAISE WARNING 'the ids of % are now of another type, so its entities are stored again without events', {{literal .Type.Name}};
      DELETE FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}};
      is_new := true;
    END;
    stages := stages || jsonb_build_object({{$subject}}, CASE WHEN is_new THEN 'new' ELSE 'changed' END);
    {{- template "installed" .}}
  END IF;
{{- end}}

{{- define "catch up"}}
-- Brings the stored states of new and changed types up to date, in batches. A writer leaves no mark if it sees one, so the writers
-- are awaited both before and after the marks are deleted.
{{render "await" . | once}},
{{printf "DELETE FROM %[1]s.missed WHERE %[1]s.stages() ? subject" schema | step}},
{{render "await" . | once}},
{{- range .Followed}}
{{render "batches" . | once}},
{{- end}}
{{printf "SELECT %s.set_stages('{}')" schema | step}},
{{end}}

{{- define "await"}}
SELECT ARRAY(SELECT DISTINCT unnest(tables)::regclass FROM (VALUES {{range $i, $f := .Followed}}{{if $i}},{{end}}
  ({{literal .Subject}}, {{array .Tables}}){{end}}) followed (subject, tables) WHERE {{schema}}.stages() ? subject), NULL, NULL
{{end}}

{{- define "batches"}}
SELECT NULL, NULL, format('SELECT {{schema}}.%I(%L)', {{.Function "compare" | literal}}, ids)
FROM {{schema}}.{{.Function "differing" | ident}}() ids WHERE {{schema}}.stages() ? {{literal .Subject}}
{{end}}
