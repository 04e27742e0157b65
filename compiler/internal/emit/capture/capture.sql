{{- /*
The functions that the triggers and the runtime call. Their data is a Plan. The statements come first, and the bodies of their functions
follow in the same order. Comments that start with two dashes are part of the output.
*/ -}}

{{- define "functions"}}
-- The log is a setting of the transaction, so it writes no row and is rolled back with any savepoint. It is empty
-- outside a capture, and otherwise a JSON array that lacks its closing bracket. The first item is 0. Each other is
-- ["target", "id", whether it is new], with an empty target for a fault. A null id stands for any entity, and is new
-- after TRUNCATE.
CREATE OR REPLACE FUNCTION {{schema}}.note(log text, target text, ids text[], new boolean DEFAULT false) RETURNS text
LANGUAGE plpgsql STABLE AS {{render "note" . | body}};

-- A trigger calls this once its transaction has logged much. If it returns true, the trigger logs that any entity of its table's
-- targets may have changed, and later statements on that table log nothing. It returns false while a capture's log has room for ids.
CREATE OR REPLACE FUNCTION {{schema}}.stop_logging(tag text, log text) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "stop_logging" . | body}};

-- Returns the row of each item, as the caller sees it. Being STABLE, it reads from the snapshot of the calling query.
CREATE OR REPLACE FUNCTION {{schema}}.read(earlier boolean, patience interval) RETURNS text
LANGUAGE plpgsql STABLE AS {{render "read" . | body}};

-- A cursor keeps the snapshot that it was opened in, so this one will give the rows as they were before the capture.
CREATE OR REPLACE FUNCTION {{schema}}.start(patience interval) RETURNS void
LANGUAGE plpgsql AS {{render "start" . | body}};

-- Returns a JSON array of the log, its rows before and its rows now; or of a fault alone, which never fails the
-- transaction. With settle, deferred triggers run first.
CREATE OR REPLACE FUNCTION {{schema}}.finish(settle boolean, patience interval) RETURNS text
LANGUAGE plpgsql AS {{render "finish" . | body}};

GRANT EXECUTE ON FUNCTION {{schema}}.note, {{schema}}.stop_logging, {{schema}}.read, {{schema}}.start, {{schema}}.finish TO PUBLIC;
{{if feeds}}{{render "outbox" .}}{{end}}{{end}}

{{- define "note"}}
DECLARE
  id   text;
  item text;
BEGIN
  FOREACH id IN ARRAY CASE WHEN cardinality(ids) <= {{most}} THEN array_remove(ids, NULL) ELSE '{NULL}' END LOOP
    item := E'\n,' || rtrim(to_json(ARRAY[target, id])::text, ']') || ',';
    CONTINUE WHEN strpos(log, item || CASE WHEN id IS NULL THEN new::text ELSE '' END) > 0;
    IF id IS NOT NULL AND {{template "items"}} >= {{most}} THEN
      RETURN {{schema}}.note(log, target, NULL);
    END IF;
    log := log || item || new || ']';
  END LOOP;
  RETURN log;
END {{end}}

{{- define "stop_logging"}}
BEGIN
  IF log <> '' AND {{template "items"}} <= {{most}} THEN
    RETURN false;
  END IF;
  PERFORM set_config('{{schema}}.stopped', concat(current_setting('{{schema}}.stopped', true), tag), true);
  RETURN true;
END {{end}}

{{- /* How many items the variable log has, besides the first. */ -}}
{{- define "items"}}octet_length(log) - octet_length(replace(log, E'\n', '')){{end}}

{{- define "read"}}
#variable_conflict use_variable
DECLARE
  log    jsonb := current_setting('{{schema}}.log') || ']';
  target text COLLATE "C";
  one    text;
  rows   text[];
  bytes  int := 0;
  due    timestamptz := clock_timestamp() + patience;
BEGIN
  FOR i IN 1 .. jsonb_array_length(log) - 1 LOOP
    target := CASE WHEN log -> i ->> 1 IS NOT NULL AND NOT (earlier AND (log -> i -> 2)::boolean) THEN log -> i ->> 0 END;
    one := NULL;
    {{- render "choice" .Choice | indent}}
    rows[i] := one;
    bytes := bytes + coalesce(octet_length(one), 0);
    IF bytes > 32 * 1024 * 1024 OR clock_timestamp() > due THEN
      RAISE 'the changed rows take more than 32 MiB, or more than % to read', patience;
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
    DECLARE wanted {{$source.IDType}} := log -> i ->> 1; BEGIN
      SELECT to_json{{if not $source.Plain}}b{{end}}(r.*)::text INTO one FROM (SELECT {{$source.List}} FROM {{$name}} t WHERE t.id {{or $source.IDEquals "="}} wanted) r;
    END;
  END IF;
{{- end}}{{end}}
{{- end}}

{{- define "start"}}
DECLARE
  earlier refcursor := '{{schema}}';
  caller  name := current_user;
  log     text := set_config('{{schema}}.log', {{literal .FirstLog}}, true);
  stopped text := set_config('{{schema}}.stopped', '', true);
BEGIN
  OPEN earlier NO SCROLL FOR SELECT caller, {{schema}}.read(true, patience);
END {{end}}

{{- define "finish"}}
DECLARE
  earlier refcursor := '{{schema}}';
  caller  name;
  before  text;
  result  text;
BEGIN
  BEGIN
  {{- if not cascades}}
    RAISE 'the capture was made for a project without automatic cascade';
  {{- end}}
    IF settle THEN
      SET CONSTRAINTS ALL IMMEDIATE;
    END IF;
    IF current_setting('{{schema}}.log') = '' THEN
      RAISE 'the mutation reset all settings';
    END IF;
    FETCH earlier INTO caller, before;
    CLOSE earlier;
    IF caller <> current_user THEN
      RAISE 'the mutation changed the role';
    END IF;
    result := concat('[', current_setting('{{schema}}.log'), '],[', before, '],[', {{schema}}.read(false, patience), ']]');
  EXCEPTION WHEN OTHERS THEN
    result := json_build_array(SQLERRM);
    IF EXISTS (SELECT FROM pg_cursors WHERE name = '{{schema}}') THEN
      CLOSE earlier;
    END IF;
  END;
  RETURN result || set_config('{{schema}}.log', '', true);
END {{end}}
