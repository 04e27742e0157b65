{{- /* The script is at the top, and the bodies of its functions follow in the same order. */ -}}

-- Change capture for automatic cascade. It is made from the project's declarations and views: make and apply it again
-- when they change. It is safe to apply twice. DROP SCHEMA {{schema}} CASCADE removes it.

CREATE SCHEMA IF NOT EXISTS {{schema}};
GRANT USAGE ON SCHEMA {{schema}} TO PUBLIC;

-- The log is a setting of the transaction, so it writes no row and is rolled back with any savepoint. It is empty
-- outside a capture. Each line is ["target", "id"], with a null id for any entity, or with an empty target for a fault.
CREATE OR REPLACE FUNCTION {{schema}}.note(log text, target text, ids text[]) RETURNS text
LANGUAGE plpgsql STABLE AS {{render "note" . | body}};

-- Returns the row of each line, as the caller sees it. Being STABLE, it reads from the snapshot of the calling query.
CREATE OR REPLACE FUNCTION {{schema}}.read() RETURNS text
LANGUAGE plpgsql STABLE AS {{render "read" . | body}};

-- A cursor keeps the snapshot that it was opened in, so this one will give the rows as they were before the capture.
CREATE OR REPLACE FUNCTION {{schema}}.start() RETURNS void
LANGUAGE plpgsql AS {{render "start" . | body}};

-- Returns the log and its rows. With settle, deferred triggers run first. No fault in it fails the transaction.
CREATE OR REPLACE FUNCTION {{schema}}.finish(settle boolean, OUT log text, OUT before text, OUT after text, OUT fault text)
LANGUAGE plpgsql AS {{render "finish" . | body}};

GRANT EXECUTE ON FUNCTION {{schema}}.note, {{schema}}.read, {{schema}}.start, {{schema}}.finish TO PUBLIC;
{{range $table, $reads := .Tables}}{{$function := printf "%s.%s" schema (trigger $table | ident)}}
CREATE OR REPLACE FUNCTION {{$function}}() RETURNS trigger
LANGUAGE plpgsql {{if looksUp $reads}}SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET row_security = off {{end}}AS {{render "trigger" $reads | body}};
REVOKE ALL ON FUNCTION {{$function}} FROM PUBLIC;
CREATE OR REPLACE TRIGGER {{schema}}_insert AFTER INSERT ON {{$table}}
  REFERENCING NEW TABLE AS written EXECUTE FUNCTION {{$function}}();
CREATE OR REPLACE TRIGGER {{schema}}_update AFTER UPDATE ON {{$table}}
  REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION {{$function}}();
CREATE OR REPLACE TRIGGER {{schema}}_delete AFTER DELETE ON {{$table}}
  REFERENCING OLD TABLE AS written EXECUTE FUNCTION {{$function}}();
CREATE OR REPLACE TRIGGER {{schema}}_truncate AFTER TRUNCATE ON {{$table}} EXECUTE FUNCTION {{$function}}();
{{end}}
-- Drops the triggers of tables that are no longer read.
DO {{render "prune" . | body}};

-- What the above covers, for `fraiseql validate`.
CREATE OR REPLACE FUNCTION {{schema}}.manifest() RETURNS text
LANGUAGE sql STABLE AS {{literal .Manifest | printf "SELECT %s" | body}};
GRANT EXECUTE ON FUNCTION {{schema}}.manifest TO PUBLIC;

{{- define "note"}}
DECLARE
  id   text;
  line text;
BEGIN
  IF cardinality(ids) <= {{most}} THEN
    FOREACH id IN ARRAY ids LOOP
      line := to_json(ARRAY[target, id])::text || E'\n';
      CONTINUE WHEN id IS NULL OR strpos(log, line) > 0;
      IF cardinality(string_to_array(log, E'\n')) > {{most}} + 1 THEN
        RETURN {{schema}}.note(log, target, NULL);
      END IF;
      log := log || line;
    END LOOP;
    RETURN log;
  END IF;
  line := to_json(ARRAY[target, NULL])::text || E'\n';
  RETURN CASE strpos(log, line) WHEN 0 THEN log || line ELSE log END;
END {{end}}

{{- define "read"}}
#variable_conflict use_variable
DECLARE
  lines  jsonb := '[0' || replace(current_setting('{{schema}}.log'), E'\n[', ',[') || ']';
  target text COLLATE "C";
  key    text;
  one    text;
  rows   text[];
  bytes  int := 0;
BEGIN
  FOR i IN 1 .. jsonb_array_length(lines) - 1 LOOP
    target := lines -> i ->> 0;
    key := lines -> i ->> 1;
    one := NULL;
    IF key IS NOT NULL THEN
    {{- render "choice" .Choice | indent | indent}}
    END IF;
    rows[i] := one;
    bytes := bytes + coalesce(octet_length(one), 0);
    IF bytes > 32 * 1024 * 1024 THEN
      RAISE 'the changed rows take more than 32 MiB';
    END IF;
  END LOOP;
  RETURN array_to_string(rows, ',', 'null');
END {{end}}

{{- define "choice"}}
{{- if .Low}}
  IF target < {{index .High.Names 0 | literal}} THEN
  {{- render "choice" .Low | indent}}
  ELSE
  {{- render "choice" .High | indent}}
  END IF;
{{- else}}{{range $name := .Names}}{{$source := index $.Sources $name}}
  IF target = {{literal $name}} THEN
    DECLARE wanted {{$source.IDType}} := key; BEGIN
      SELECT to_jsonb(r.*)::text INTO one FROM (SELECT {{columns "t" $source.Columns}} FROM {{$name}} t WHERE t.id = wanted) r;
    END;
  END IF;
{{- end}}{{end}}
{{- end}}

{{- define "start"}}
DECLARE
  earlier refcursor := '{{schema}}';
  caller  name := current_user;
  log     text := E'\n';
BEGIN
  {{- range .Always}}
  log := {{schema}}.note(log, {{literal .}}, NULL);
  {{- end}}
  log := set_config('{{schema}}.log', log, true);
  OPEN earlier NO SCROLL FOR SELECT caller, {{schema}}.read();
END {{end}}

{{- define "finish"}}
DECLARE
  earlier refcursor := '{{schema}}';
  caller  name;
  ended   text;
BEGIN
  BEGIN
    IF settle THEN
      SET CONSTRAINTS ALL IMMEDIATE;
    END IF;
    log := current_setting('{{schema}}.log');
    FETCH earlier INTO caller, before;
    IF log = '' OR caller <> current_user THEN
      RAISE 'the mutation changed the role, or reset all settings';
    END IF;
    after := {{schema}}.read();
    CLOSE earlier;
  EXCEPTION WHEN OTHERS THEN
    fault := SQLERRM;
    IF EXISTS (SELECT FROM pg_cursors WHERE name = '{{schema}}') THEN
      CLOSE earlier;
    END IF;
  END;
  ended := set_config('{{schema}}.log', '', true);
END {{end}}

{{- define "trigger"}}
#variable_conflict use_variable
DECLARE
  log     text := current_setting('{{schema}}.log', true);
  changed int;
BEGIN
  IF coalesce(log, '') = '' THEN
    RETURN NULL;
  END IF;
  BEGIN
    IF TG_OP = 'UPDATE' THEN
      PERFORM FROM new_rows LIMIT {{most}} + 1;
      GET DIAGNOSTICS changed = ROW_COUNT;
    END IF;
    IF changed = 1 THEN
      SELECT * INTO OLD FROM old_rows;
      SELECT * INTO NEW FROM new_rows;
    {{- range .}}{{if .Columns}}
      IF record_image_ne(ROW({{columns "OLD" .Columns}}), ROW({{columns "NEW" .Columns}})) THEN
        log := {{schema}}.note(log, {{literal .Target}}, {{.IDsOfRow}});
      END IF;
    {{- end}}{{end}}
    ELSIF changed <= {{most}} THEN
    {{- range .}}{{if .Columns}}
      log := {{schema}}.note(log, {{literal .Target}}, {{.IDsOfUpdate}});
    {{- end}}{{end}}
    ELSIF TG_OP IN ('INSERT', 'DELETE') THEN
    {{- range .}}
      log := {{schema}}.note(log, {{literal .Target}}, {{.IDsOfWritten}});
    {{- end}}
    ELSE
    {{- range targets .}}
      log := {{schema}}.note(log, {{literal .}}, NULL);
    {{- end}}
    END IF;
  EXCEPTION WHEN OTHERS THEN
    log := {{schema}}.note(log, '', ARRAY[SQLERRM]);
  END;
  log := set_config('{{schema}}.log', log, true);
  RETURN NULL;
END {{end}}

{{- define "prune"}}
DECLARE
  unused regprocedure;
BEGIN
  FOR unused IN
    SELECT oid FROM pg_proc WHERE pronamespace = '{{schema}}'::regnamespace AND prorettype = 'trigger'::regtype
    AND proname <> ALL (ARRAY[''{{range $table, $_ := .Tables}}, {{trigger $table | literal}}{{end}}])
  LOOP
    EXECUTE format('DROP FUNCTION %s CASCADE', unused);
  END LOOP;
END {{end}}
