{{- /* The functions that record each event, and the steps that go after the triggers. Their data is a Script. */ -}}

{{- define "replace"}}
{{- if .Events}}
DO {{render "events" . | body}};
{{- else}}
DO $$ BEGIN IF pg_catalog.to_regclass('{{schema}}.installed') IS NOT NULL THEN DELETE FROM {{schema}}.installed WHERE true; END IF; END $$;
{{- end}}
{{end}}

{{- define "after"}}
{{- if .Followed}}{{template "catch up" .}}{{end}}
-- Drops the functions of events that are no longer declared, which no open transaction can need by now.
{{printf "DO %s" (render "finish" . | body) | step}},
{{end}}

{{- define "subjects"}}ARRAY[''{{range .Events}}, {{literal .Subject}}{{end}}{{range .Followed}}, {{literal .Subject}}{{end}}]{{end}}

{{- define "events"}}
DECLARE
  stages jsonb := {{schema}}.stages();
  is_new boolean;
BEGIN
  {{- range .Followed}}
  -- Records the events of some entities of {{.Type.Name}}, by comparing each with its stored state.
  CREATE OR REPLACE FUNCTION {{schema}}.{{.Function "compare" | ident}}(ids text[]) RETURNS void
  LANGUAGE plpgsql {{.Settings}} {{.SearchPath}} AS {{render "compare" . | body}};

  -- Returns the ids of the entities that differ from their stored states, in batches.
  CREATE OR REPLACE FUNCTION {{schema}}.{{.Function "differing" | ident}}() RETURNS SETOF text[]
  LANGUAGE plpgsql STABLE {{.Settings}} {{.SearchPath}} SET enable_seqscan = on AS {{render "differing" . | body}};
{{template "stage" .}}
{{end}}
  CREATE OR REPLACE FUNCTION {{schema}}.compare() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS {{render "dispatch" . | body}};
{{range .Events}}
  {{- if .Mutations}}
  CREATE OR REPLACE FUNCTION {{schema}}.{{ident .Function}}(entity_id text, result text) RETURNS void
  LANGUAGE plpgsql SECURITY DEFINER {{.SearchPath}} SET enable_seqscan = off SET jit = off AS {{render "record" . | body}};
  {{- end}}
  IF NOT EXISTS (SELECT FROM {{schema}}.installed WHERE subject = {{literal .Subject}} AND digests = {{json .Installed}}) THEN
    -- Queued events follow their declaration to another destination.
    UPDATE {{schema}}.river_job SET queue = {{literal .Queue}}
    WHERE args @> jsonb_build_object('type', {{literal .Name}}) AND queue <> {{literal .Queue}} AND state <> 'completed';
    {{- template "installed" .}}
  END IF;
{{end}}
  DELETE FROM {{schema}}.installed WHERE subject <> ALL ({{template "subjects" .}});
  PERFORM {{schema}}.set_stages(stages);
  PERFORM {{schema}}.protect();
END {{end}}

{{- define "finish"}}
DECLARE
  fault record;
BEGIN
  {{- if not .Events}}
  IF pg_catalog.to_regproc('{{schema}}.forget') IS NOT NULL THEN
    PERFORM {{schema}}.forget();
  END IF;
  {{- else}}
  PERFORM {{schema}}.forget(
    {{template "subjects" .}},
    ARRAY[''{{range .Events}}{{if .Mutations}}, {{literal .Function}}{{end}}{{end}}
      {{- range .Followed}}, {{.Function "compare" | literal}}, {{.Function "differing" | literal}}{{end}}],
    ARRAY[{{range $i, $f := .Followed}}{{if $i}}, {{end}}{{literal .Type.Name}}{{end}}]::text[]);
  FOR fault IN SELECT * FROM {{schema}}.faults() LOOP
    RAISE WARNING '%; %', fault.cause, fault.fix;
  END LOOP;
  {{- end}}
END {{end}}

{{- define "installed"}}
    INSERT INTO {{schema}}.installed VALUES ({{literal .Subject}}, {{json .Installed}}) ON CONFLICT (subject) DO UPDATE SET digests = excluded.digests;
{{- end}}

{{- /* The handlers of a block that reads entities. Errors after which a retry may succeed keep their codes. */ -}}
{{- define "handlers"}}
  EXCEPTION WHEN transaction_rollback OR lock_not_available OR insufficient_resources THEN
    RAISE;
  WHEN OTHERS THEN
    PERFORM {{schema}}.fail({{literal .Subject}}, SQLSTATE, SQLERRM);
{{- end}}

{{- define "record"}}
#variable_conflict use_variable
DECLARE
  {{- if .ID}}
  wanted  {{.IDType}};
  {{- end}}
  entity  jsonb{{if not .ID}} := result{{end}};
  key     text;
  held    tid;
  payload jsonb;
  job     bigint;
BEGIN
  {{- if .ID}}
  BEGIN
    wanted := {{.ID}};
  EXCEPTION WHEN data_exception THEN
    NULL; -- no entity has that id
  END;
  {{- end}}
  key := {{.Key}};
  IF key IS NOT NULL THEN
    INSERT INTO {{schema}}.locks AS l VALUES (hashtextextended(key, 0)) RETURNING l.ctid INTO held;
    DELETE FROM {{schema}}.locks l WHERE l.ctid = held;
  END IF;
  BEGIN
    {{- if .ID}}
    payload := ({{.FromSource}});
    IF payload IS NULL THEN
      -- The entity has been deleted, so all that is known of it is what the function returned.
      entity := nullif(result::jsonb, 'null');
      IF wanted IS NOT NULL THEN
        entity := jsonb_build_object('id', wanted) || coalesce(entity, '{}');
      END IF;
      payload := CASE jsonb_typeof(entity) WHEN 'object' THEN {{.FromJSON}} END;
    END IF;
    {{- else}}
    payload := CASE jsonb_typeof(entity) WHEN 'object' THEN {{.FromJSON}} END;
    {{- end}}
  {{- template "handlers" .}}
  END;
  job := {{schema}}.enqueue({{literal .Queue}}, {{literal .Name}}, key, NULL, {{literal .Shape}}, payload);
END {{end}}

{{- define "dispatch"}}
DECLARE
  change {{schema}}.changes;
  place  tid := nullif(current_setting('{{schema}}.last_change', true), '');
  id     text;
  {{- range $i, $f := .Followed}}
  ids{{$i}} text[];
  {{- end}}
BEGIN
  -- The first run takes the rows of all later statements too, so that each entity is compared once and locks are taken in order.
  -- A row that the setting does not lead to still gets a run of its own.
  DELETE FROM {{schema}}.changes c WHERE c.ctid = NEW.ctid RETURNING c.* INTO change;
  WHILE change.ids IS NOT NULL LOOP
    {{- range $i, $f := .Followed}}
    IF change.type = {{literal .Type.Name}} THEN
      FOREACH id IN ARRAY change.ids LOOP
        ids{{$i}} := array_append(ids{{$i}}, id);
      END LOOP;
    END IF;
    {{- end}}
    EXIT WHEN place IS NULL OR place = NEW.ctid;
    DELETE FROM {{schema}}.changes c WHERE c.ctid = place RETURNING c.* INTO change;
    place := change.previous;
  END LOOP;
  {{- range $i, $f := .Followed}}
  IF ids{{$i}} IS NOT NULL THEN
    PERFORM {{schema}}.{{.Function "compare" | ident}}(ids{{$i}});
  END IF;
  {{- end}}
  RETURN NULL;
END {{end}}

{{- define "compare"}}
#variable_conflict use_variable
DECLARE
  stage     text := {{schema}}.stages() ->> {{literal .Subject}};
  -- A database that is restored on another server can meet a transaction's id again, but not at the same time. The first state of
  -- an entity of a new type has no writer, so a later change in the same transaction is compared with it.
  writer    text := CASE WHEN stage IS DISTINCT FROM 'new' THEN pg_current_xact_id() || ' ' || extract(epoch FROM now()) END;
  wanted    {{.IDType}};
  held      tid[];
  stored    {{schema}}.entities;
  earlier   jsonb;
  entity    jsonb;
  is_there  boolean;
  operation text;
  jobs      bigint[];
BEGIN
  ids := ARRAY(SELECT DISTINCT i.id FROM unnest(ids) i (id) WHERE i.id IS NOT NULL ORDER BY 1);
  WITH locked AS (
    INSERT INTO {{schema}}.locks AS l SELECT DISTINCT hashtextextended({{literal .Type.Name}} || ':' || i.id, 0) FROM unnest(ids) i (id) ORDER BY 1
    RETURNING l.ctid AS place)
  SELECT array_agg(locked.place) INTO held FROM locked;
  DELETE FROM {{schema}}.locks l WHERE l.ctid = ANY (held);

  BEGIN
    FOREACH wanted IN ARRAY ids LOOP
      SELECT * INTO stored FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}} AND e.id = wanted::text;
      entity := ({{.State}});
      earlier := stored.state;
      IF stored.writer = writer THEN
        DELETE FROM {{schema}}.river_job j WHERE j.id = ANY (stored.jobs);
        earlier := stored.earlier;
      END IF;

      -- Until the script has been through every entity, a state may be missing or have other fields.
      IF stage = 'changed' THEN
        earlier := {{schema}}.carry_over(earlier, entity, {{literal .Installed.Fields}});
      END IF;

      is_there := entity IS NOT NULL;
      operation := CASE WHEN stage = 'new' THEN NULL
        WHEN earlier IS NOT NULL THEN CASE WHEN is_there THEN 'UPDATED' ELSE 'DELETED' END WHEN is_there THEN 'CREATED' END;
      entity := coalesce(entity, earlier);
      jobs := '{}';
      {{- range .Events}}
      IF operation = ANY ({{array .Operations}}) AND (operation <> 'UPDATED' OR {{.Changed}}) THEN
        jobs := jobs || {{schema}}.enqueue({{literal .Queue}}, {{literal .Name}}, {{.Key}}, operation, {{literal .Shape}},
          {{.FromJSON}});
      END IF;
      {{- end}}

      -- A state is written even if it is the same. Above READ COMMITTED, that fails if it has been changed, deleted or inserted
      -- since the snapshot. INSERT with ON CONFLICT would not do for all three, since it takes no notice of a deleted row.
      IF NOT is_there THEN
        DELETE FROM {{schema}}.entities e WHERE e.type = {{literal .Type.Name}} AND e.id = wanted::text;
      ELSIF stored.id IS NOT NULL THEN
        UPDATE {{schema}}.entities e SET state = entity, writer = writer, earlier = earlier, jobs = jobs
        WHERE e.type = {{literal .Type.Name}} AND e.id = wanted::text;
      ELSE
        INSERT INTO {{schema}}.entities VALUES ({{literal .Type.Name}}, wanted, entity, writer, earlier, jobs) ON CONFLICT DO NOTHING;
      END IF;
    END LOOP;
  {{- template "handlers" .}}
  END;
END {{end}}
