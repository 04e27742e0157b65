{{- /*
The body of a table's trigger function. Where .Unpinned, it runs with its owner's rights and the writer's search_path. So outside
the block that pins that, each function, operator and type must be written with its schema, and nothing may look one up by
itself, as NULLIF, IS DISTINCT FROM, IN and CASE x WHEN do.
*/ -}}

{{- define "trigger"}}
#variable_conflict use_variable
DECLARE
{{- if feeds}}
  log pg_catalog.text;
BEGIN
{{- else}}
  log text := current_setting('{{schema}}.log', true);
BEGIN
  IF coalesce(log, '') = '' THEN
    RETURN NULL;
  END IF;
{{- end}}
  BEGIN
    -- Most statements change one row. Taking that for granted spares the queries that would count and compare them.
{{- if feeds}}
    IF TG_OP OPERATOR(pg_catalog.=) 'UPDATE' THEN
      SELECT * INTO STRICT OLD FROM old_rows;
      SELECT {{.LogOfOne "UPDATE"}} INTO STRICT log FROM new_rows r;
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
      SELECT {{.LogOfOne "INSERT"}} INTO STRICT log FROM written r;
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
      SELECT {{.LogOfOne "DELETE"}} INTO STRICT log FROM written r;
{{- else}}
    IF TG_OP = 'UPDATE' THEN
      SELECT * INTO STRICT NEW FROM new_rows;
      SELECT * INTO STRICT OLD FROM old_rows;
    {{- range .Reads}}{{if .Columns}}
      IF record_image_ne({{.Row "OLD"}}, {{.Row "NEW"}}) THEN
        {{note .Target (.IDsOf "OLD" "NEW") false}};
      END IF;
    {{- end}}{{end}}
    ELSIF TG_OP = 'INSERT' THEN
      SELECT * INTO STRICT NEW FROM written;
    {{- range .Reads}}
      {{note .Target (.IDsOf "NEW") .Creates}};
    {{- end}}
    ELSIF TG_OP = 'DELETE' THEN
    {{- range .Reads}}
      {{note .Target .IDsOfWritten false}};
    {{- end}}
{{- end}}
    ELSE
    {{- range .Targets}}
      {{note . "NULL" true}};
    {{- end}}
    END IF;
  EXCEPTION WHEN no_data_found OR too_many_rows THEN
    {{- render "several" . | indent}}
  WHEN OTHERS THEN
    {{note "" "ARRAY[SQLERRM]" false}};
  END;
{{- if feeds}}{{render "publish" .}}{{else}}
  log := set_config('{{schema}}.log', log, true);
{{- end}}
  RETURN NULL;
END {{end}}

{{- define "several"}}
  DECLARE
    changed pg_catalog.int4;
  {{- if .Unpinned}}
    theirs  pg_catalog.text := pg_catalog.current_setting('search_path');
    ours    pg_catalog.text := pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  BEGIN
    {{- render "compare" . | indent}}
    ours := set_config('search_path', theirs, true);
  END;
  {{- else}}
  BEGIN
    {{- render "compare" . | indent}}
  END;
  {{- end}}
{{- end}}

{{- define "compare"}}
  BEGIN
    IF TG_OP = 'UPDATE' THEN
      -- There are fewer new rows if a partition's trigger has dropped one that was moving there.
      PERFORM FROM old_rows LIMIT {{most}} + 1;
      GET DIAGNOSTICS changed = ROW_COUNT;
      IF changed > {{most}} THEN
      {{- range .Targets}}
        {{note . "NULL" false}};
      {{- end}}
      ELSIF changed > 0 THEN
      {{- range .Reads}}{{if .Columns}}
        {{note .Target .IDsOfUpdate false}};
      {{- end}}{{end}}
      END IF;
    ELSIF TG_OP = 'INSERT' THEN
    {{- range .Reads}}
      {{note .Target .IDsOfWritten .Creates}};
    {{- end}}
    ELSE
    {{- range .Reads}}
      {{note .Target .IDsOfWritten false}};
    {{- end}}
    END IF;
  EXCEPTION WHEN OTHERS THEN
    {{note "" "ARRAY[SQLERRM]" false}};
  END;
{{- end}}

{{- define "publish"}}
  IF log OPERATOR(pg_catalog.<>) '' THEN
    INSERT INTO {{schema}}.outbox (log) VALUES (log);
    IF ({{template "awake"}}) IS NOT TRUE
    {{- if cascades}}
      OR pg_catalog.current_setting('{{schema}}.log', true) OPERATOR(pg_catalog.<>) ''
    {{- end}}
    THEN
      PERFORM {{schema}}.announce(log);
    END IF;
  END IF;
{{- end}}
