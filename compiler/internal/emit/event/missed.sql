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
  IF jsonb_typeof(old_fields) <> 'object' OR jsonb_typeof(new_fields) <> 'object' OR old_fields = new_fields THEN
    RETURN stored;
  END IF;
  RETURN CASE jsonb_typeof(stored)
    WHEN 'array' THEN (
      SELECT coalesce(jsonb_agg({{schema}}.carry_over(item, latest -> (n::int - 1), old_fields, new_fields) ORDER BY n), '[]')
      FROM jsonb_array_elements(stored) WITH ORDINALITY items (item, n))
    WHEN 'object' THEN (
      SELECT coalesce(jsonb_object_agg(key, CASE
        WHEN NOT old_fields ? key THEN latest -> key
        WHEN old_fields -> key = value THEN stored -> key
        ELSE {{schema}}.carry_over(stored -> key, latest -> key, old_fields -> key, value) END), '{}')
      FROM jsonb_each(new_fields))
    ELSE stored END;
END {{end}}

{{- define "store"}}
#variable_conflict use_variable
DECLARE
  old_fields jsonb := (SELECT i.digests ->> 'fields' FROM {{schema}}.installed i WHERE i.subject = {{literal .Subject}});
  new_fields jsonb := {{literal .Installed.Fields}};
  differing  text[];
BEGIN
  DELETE FROM {{schema}}.missed m WHERE m.subject = {{literal .Subject}};
  BEGIN
    PERFORM count(e.id::{{.IDType}}) FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}};
  EXCEPTION WHEN data_exception THEN
    RAISE WARNING 'the ids of % are now of another type, so its entities are stored again without events', {{literal .Type.Name}};
    old_fields := NULL;
  END;
  IF old_fields IS NULL THEN
    DELETE FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}};
    INSERT INTO {{schema}}.entities (type, id, state)
    SELECT {{literal .Type.Name}}, s.* FROM ({{.States}}) s (id, state) WHERE s.id IS NOT NULL ON CONFLICT DO NOTHING;
    RETURN;
  END IF;

  IF old_fields <> new_fields THEN
    UPDATE {{schema}}.entities e SET state = {{schema}}.carry_over(e.state, s.state, old_fields, new_fields), writer = NULL
    FROM ({{.States}}) s (id, state) WHERE e.type = {{literal .Type.Name}} AND e.id = s.id COLLATE "C";
  END IF;
  FOR differing IN
    SELECT array_agg(d.id) FROM (
      SELECT coalesce(e.id, s.id COLLATE "C"), row_number() OVER () / 10000 FROM ({{.States}}) s (id, state)
      FULL JOIN (SELECT * FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}}) e ON e.id = s.id COLLATE "C"
      WHERE e.state IS DISTINCT FROM s.state) d (id, batch)
    GROUP BY d.batch
  LOOP
    PERFORM {{schema}}.{{.Function "compare" | ident}}(differing);
  END LOOP;
END {{end}}
