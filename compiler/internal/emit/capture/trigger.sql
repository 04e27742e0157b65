{{- /*
The body of a trigger function. Its data is a TriggerFunction. It first assumes that the statement has changed one row ("one"),
and falls back to queries of the transition tables if that is wrong ("several"). Any other error is logged as a fault, and does
not fail the user's statement.

If .Unpinned is set, the function runs with its owner's privileges but under the writer's search_path. So outside the block that
sets the path, every function, operator and type must be written with its schema. Nothing there may look one up implicitly either.
NULLIF, IS DISTINCT FROM, IN and CASE x WHEN all do, and so does table.column if there is no such column.
*/ -}}

{{- define "trigger"}}
#variable_conflict use_variable
{{- if not .Upkeep}}{{template "record" .}}{{else}}
BEGIN
  {{- .Upkeep}}
  {{- if .Targets}}{{template "record" .}};{{else}}
  RETURN NULL;
  {{- end}}
END {{end}}
{{- end}}

{{- define "record"}}
DECLARE
{{- if feeds}}
  log pg_catalog.text;
BEGIN
  {{- if ne .Event "truncate"}}
  IF {{template "has stopped" .}} THEN
    RETURN NEW;
  END IF;
  {{- end}}
  {{- render "changes" .}}
  {{- if eq .Event "update"}}{{template "unless empty"}}{{end}}
  IF pg_catalog.set_config('{{schema}}.logged', (pg_catalog.concat('0', pg_catalog.current_setting('{{schema}}.logged', true))::pg_catalog.int4
    OPERATOR(pg_catalog.+) 1)::pg_catalog.text, true)::pg_catalog.int4 OPERATOR(pg_catalog.>) {{mostStatements}}
  THEN
    IF {{schema}}.stop_logging({{literal .Tag}}, pg_catalog.current_setting('{{schema}}.log', true)) THEN
      {{- template "any entity" .}}
    END IF;
  END IF;
  INSERT INTO {{schema}}.outbox (log) VALUES (log);
  IF {{template "asleep"}}
  {{- if cascades}}
    OR pg_catalog.current_setting('{{schema}}.log', true) OPERATOR(pg_catalog.<>) ''
  {{- end}}
  THEN
    PERFORM {{schema}}.announce(log);
  END IF;
  RETURN NEW; -- which is NULL, but unlike that is no expression to prepare
{{- else}}
  log text := {{if eq .Event "truncate"}}current_setting('{{schema}}.log', true)
    {{- else}}CASE WHEN {{template "has stopped" .}} THEN '' ELSE current_setting('{{schema}}.log', true) END{{end}};
BEGIN
  {{- template "unless empty"}}
  {{- render "changes" .}}
  IF octet_length(log) > {{most}} * 10 THEN -- no shorter log is full
    IF {{schema}}.stop_logging({{literal .Tag}}, log) THEN
      {{- template "any entity" .}}
    END IF;
  END IF;
  log := set_config('{{schema}}.log', log, true);
  RETURN NULL;
{{- end}}
END {{end}}

{{- define "has stopped"}}pg_catalog.strpos(pg_catalog.current_setting('{{schema}}.stopped', true), {{literal .Tag}}) OPERATOR(pg_catalog.>) 0{{end}}

{{- define "any entity"}}{{range .Targets}}
      {{note . "NULL" false}};
{{- end}}{{end}}

{{- define "unless empty"}}
  IF (log OPERATOR(pg_catalog.<>) '') IS NOT TRUE THEN
    RETURN NULL;
  END IF;
{{- end}}

{{- define "fault"}}{{note "" "ARRAY[pg_catalog.concat(TG_TABLE_NAME, ': ', SQLERRM)]" false}}{{end}}

{{- define "changes"}}
{{- if eq .Event "truncate"}}{{range .Targets}}
  {{note . "NULL" true}};
{{- end}}{{else}}
  -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
  BEGIN
    {{- render "one" . | indent}}
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    {{- render "several" . | indent}}
    {{- if and feeds (ne .Event "update")}}{{render "unless empty" . | indent}}{{end}}
  WHEN OTHERS THEN
    {{template "fault"}};
  END;
{{- end}}
{{- end}}

{{- define "one"}}
{{- if eq .Event "update"}}
  SELECT * INTO STRICT OLD FROM old_rows;
  {{- if feeds}}
  SELECT {{.LogOfOneRow}} INTO STRICT log FROM new_rows r{{.Limit}};
  {{- else}}
  SELECT * INTO STRICT NEW FROM new_rows;
  {{- range .Reads}}
  IF record_image_ne({{.Row "OLD"}}, {{.Row "NEW"}}) THEN
    {{note .Target (.IDsOf "OLD" "NEW") false}};
  END IF;
  {{- end}}{{end}}
{{- else if feeds}}
  SELECT {{.LogOfOneRow}} INTO STRICT log FROM written r{{.Limit}};
{{- else}}
  SELECT * INTO STRICT NEW FROM written;
  {{- range .Reads}}
  {{note .Target (.IDsOf "NEW") ($.Creates .)}};
  {{- end}}
{{- end}}
{{- end}}

{{- define "several"}}
{{- if .Unpinned}}
  DECLARE
    theirs pg_catalog.text := pg_catalog.current_setting('search_path');
    ours   pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  BEGIN
    {{- render "compare" . | indent}}
    ours := set_config('search_path', theirs, true);
  END;
{{- else}}{{template "compare" .}}{{end}}
{{- end}}

{{- define "compare"}}
{{- if eq .Event "update"}}
  DECLARE
    changed pg_catalog.int4;
    digits  pg_catalog.text := pg_catalog.current_setting('extra_float_digits');
  BEGIN
    -- There are fewer new rows if a partition's trigger has dropped one that was moving there.
    PERFORM FROM old_rows LIMIT {{most}} + 1;
    GET DIAGNOSTICS changed = ROW_COUNT;
    IF changed > {{most}} THEN
      {{- template "any entity" .}}
    ELSIF changed > 0 THEN
      -- The rows are compared as text, which must have every digit of a float.
      PERFORM pg_catalog.set_config('extra_float_digits', '1', true);
    {{- range .Reads}}
      {{note .Target .IDsOfUpdate false}};
    {{- end}}
      PERFORM pg_catalog.set_config('extra_float_digits', digits, true);
    END IF;
{{- else}}
  BEGIN
  {{- range .Reads}}
    {{note .Target .IDsOfWritten ($.Creates .)}};
  {{- end}}
{{- end}}
{{- if .Values}}
    IF log <> '' THEN
      log := log || {{.ValuesOfSeveral}};
    END IF;
{{- end}}
  EXCEPTION WHEN OTHERS THEN
    {{template "fault"}};
  END;
{{- end}}
