{{- /* The parts of the script, which go before and after the triggers, and the functions of each projection. */ -}}

{{- define "checks"}}{{range .Plans}}
  -- Stops the script if a table that was kept by hand cannot become {{.Name}}.
  DO {{render "takeover" . | body}};
{{- end}}{{end}}

{{- define "before"}}{{if .Locking}}
-- Projections: tables that the triggers below keep equal to their views.
{{render "shared" . | step}},
{{range .Plans}}
-- Makes or alters {{.Name}}, together with its functions.
{{printf "SELECT ARRAY[to_regclass(%s)], 'ACCESS EXCLUSIVE', %s" (literal .Table) (render "projection" . | body) | once}},
{{end}}{{if .Plans}}
-- A view can read the table of a projection that is installed after its own, and so gain readers.
{{render "regrant" . | repeatedly}},
{{end}}{{end}}{{end}}

{{- define "shared"}}{{template "locks" .}}{{template "state" .}}{{template "install" .}}
-- Replacing the triggers would hide that some were missing, so any such fault is recorded first.
UPDATE {{schema}}.projections p SET fault = {{schema}}.projection_fault(p) WHERE fault IS NULL;
{{range .Spaces}}
CREATE TABLE IF NOT EXISTS {{.}} ();
{{- end}}
{{range .Locking}}
INSERT INTO {{schema}}.writers (projection, slot) SELECT {{literal .Table}}, pg_catalog.generate_series(0, {{slots}} - 1)
EXCEPT SELECT projection, slot FROM {{schema}}.writers WHERE projection = {{literal .Table}};
INSERT INTO {{schema}}.serializable_writers (projection, slot) SELECT {{literal .Table}}, pg_catalog.generate_series(0, {{slots}} - 1)
EXCEPT SELECT projection, slot FROM {{schema}}.serializable_writers WHERE projection = {{literal .Table}};
{{end}}
DO {{render "protect" . | body}};
{{end}}

{{- define "projection"}}
-- {{.Name}} is kept equal to its view by this function, which recomputes the rows of some ids. Those in created are known to be new.
CREATE OR REPLACE FUNCTION {{.Routine "refresh"}}(ids {{.IDType}}[], created {{.IDType}}[], budget int DEFAULT NULL) RETURNS void
LANGUAGE plpgsql {{.Settings}} AS {{render "refresh" . | body}};

CREATE OR REPLACE FUNCTION {{.Routine "fill"}}(after text, batch int, OUT last text, OUT count int)
LANGUAGE plpgsql {{clauses}} AS {{render "fill" . | body}};

-- Returns the ids whose rows differ, from one snapshot.
CREATE OR REPLACE FUNCTION {{.Routine "verify"}}() RETURNS TABLE (id text, difference text)
LANGUAGE plpgsql STABLE SET row_security = off SET enable_seqscan = off SET jit = off {{.VerifySettings}} AS {{render "verify" . | body}};

REVOKE ALL ON FUNCTION {{.Routine "refresh"}}({{.IDType}}[], {{.IDType}}[], int), {{.Routine "fill"}}, {{.Routine "verify"}} FROM PUBLIC;
SELECT {{schema}}.install_projection({{literal .JSON}});
{{end}}

{{- define "regrant"}}
SELECT ARRAY[p.target], 'ACCESS EXCLUSIVE', format('SELECT {{schema}}.install_projection(%L)', plan)
FROM {{schema}}.projections p JOIN unnest(ARRAY[{{range $i, $p := .Plans}}{{if $i}},{{end}}
  {{literal .JSON}}{{end}}]::jsonb[]) plan ON plan ->> 'name' = p.name
WHERE {{schema}}.projection_access(p) <> p.access_found
{{end}}

{{- define "after"}}
{{- if .Plans}}
-- A table can be filled once every transaction has ended that may have written without keeping it.
{{render "await" . | once}},
{{render "start" . | step}},

-- Builds the declared indexes, and fills the tables. `fraiseql migrate up` sets fraiseql.defer_fill, and does both itself, so that
-- the indexes are built concurrently.
{{render "indexes" . | once}},
{{render "batches" . | repeatedly}},
{{end}}
-- Forgets the projections that are no longer declared. Their tables stay, without their grants, and can be dropped.
{{printf "DO %s" (render "forget" . | body) | step}},
{{end}}

{{- define "unfinished"}}'the script that installs it has not finished'{{end}}

{{- define "declared"}}ARRAY[''{{range .Plans}}, {{literal .Table}}{{end}}]{{end}}

{{- define "await"}}
SELECT ARRAY(SELECT DISTINCT unnest(triggered) FROM {{schema}}.projections WHERE name = ANY ({{template "declared" .}}) AND fault = {{template "unfinished"}}), NULL, NULL
{{end}}

{{- define "start"}}
UPDATE {{schema}}.projections SET fault = NULL WHERE name = ANY ({{template "declared" .}}) AND fault = {{template "unfinished"}}
RETURNING {{schema}}.announce_projections()
{{end}}

{{- define "to complete"}}name = ANY ({{template "declared" .}}) AND current_setting('fraiseql.defer_fill', true) IS DISTINCT FROM 'on'{{end}}

{{- define "indexes"}}
SELECT ARRAY[p.target], 'SHARE ROW EXCLUSIVE', format('SELECT set_config(''search_path'', %L, true); %s
  ; SELECT pg_catalog.set_config(''search_path'', %L, true)', index.search_path, index.statement, current_setting('search_path'))
FROM {{schema}}.projections p, {{schema}}.missing_indexes(p.name, false) index WHERE {{template "to complete" .}}
{{end}}

{{- /* A smaller batch is less likely to meet a writer. */ -}}
{{- define "batches"}}
SELECT NULL, NULL, format('SELECT {{schema}}.fill_projection(%L, %s)', name,
  CASE current_setting('{{schema}}.one_transaction', true) WHEN 'on' THEN '10000' ELSE '500 >> least($1, 8)' END)
FROM {{schema}}.projections WHERE NOT filled AND {{template "to complete" .}} ORDER BY name
{{end}}

{{- define "protect"}}
DECLARE
  routine regprocedure;
BEGIN
  FOR routine IN
    SELECT oid FROM pg_catalog.pg_proc WHERE pronamespace = '{{schema}}'::regnamespace
    AND proname ~ 'projection|^(lock_values|record_write|make_private|check_takeover|match_columns|missing_indexes)$'
  LOOP
    EXECUTE pg_catalog.format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', routine);
  END LOOP;
  GRANT EXECUTE ON FUNCTION {{schema}}.projection_status TO PUBLIC;
  PERFORM {{schema}}.make_private(oid) FROM pg_catalog.pg_class
  WHERE relnamespace = '{{schema}}'::regnamespace AND relkind = 'r' AND relname ~ '^(locks |projections$|writers$|serializable_writers$)';
END {{end}}

{{- /* Lets go of the table in a record of projections, unless it is gone or another projection now has it. */}}
{{- define "release"}}
    IF (pg_catalog.to_regclass({{.}}.name) = {{.}}.target OR EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = {{.}}.target AND tgname = '{{schema}}_guard'))
      AND NOT EXISTS (SELECT FROM {{schema}}.projections p WHERE p.target = {{.}}.target AND p.name <> {{.}}.name)
    THEN
      PERFORM {{schema}}.make_private({{.}}.target);
      EXECUTE pg_catalog.format('DROP TRIGGER IF EXISTS {{schema}}_guard ON %1$s; DROP TRIGGER IF EXISTS {{schema}}_refill ON %1$s', {{.}}.target);
      RAISE NOTICE '% is no longer kept equal to its view, and can be dropped', {{.}}.target;
    END IF;
{{- end}}

{{- define "forget"}}
DECLARE
  item record;
BEGIN
  IF pg_catalog.to_regclass('{{schema}}.projections') IS NULL THEN
    RETURN;
  END IF;
  FOR item IN DELETE FROM {{schema}}.projections WHERE name <> ALL ({{template "declared" .}}) RETURNING * LOOP
    DELETE FROM {{schema}}.writers WHERE projection = item.name;
    DELETE FROM {{schema}}.serializable_writers WHERE projection = item.name;
    {{- template "release" "item"}}
  END LOOP;
  FOR item IN
    SELECT oid::regprocedure AS routine FROM pg_catalog.pg_proc WHERE pronamespace = '{{schema}}'::regnamespace AND proname ~ '^(refresh|fill|verify) '
    AND oid <> ALL (ARRAY[{{range $i, $p := .Plans}}{{if $i}},{{end}}
      {{.Signatures}}{{end}}]::regprocedure[])
  LOOP
    EXECUTE pg_catalog.format('DROP FUNCTION %s', item.routine);
  END LOOP;
  {{- if not .Locking}}
  DROP FUNCTION IF EXISTS {{schema}}.check_projection_writers CASCADE;
  {{- end}}
  FOR item IN
    SELECT oid::regclass AS relation FROM pg_catalog.pg_class WHERE relnamespace = '{{schema}}'::regnamespace AND relkind = 'r' AND relname ~ '^locks '
    AND oid <> ALL (ARRAY[{{range $i, $s := .Spaces}}{{if $i}}, {{end}}{{literal $s}}{{end}}]::regclass[])
  LOOP
    EXECUTE pg_catalog.format('DROP TABLE %s', item.relation);
  END LOOP;
END {{end}}

{{- define "refresh"}}
#variable_conflict use_variable
DECLARE
  stored  int;
  written int;
  ignore  text;
  filling text := coalesce(current_setting('{{schema}}.filling', true), '');
BEGIN
  {{- if not .KeyProved}}
  IF pg_catalog.array_position(ids || created, NULL) IS NOT NULL THEN
    IF EXISTS (SELECT FROM {{.View}} v WHERE v.id IS NULL) THEN
      RAISE not_null_violation USING MESSAGE = {{printf "a row of %s has no id, so its projection cannot store it" .View | literal}};
    END IF;
  END IF;
  {{- end}}
  -- Lock the stored rows in order. An id that has none is locked by its value, and the lock's last holder may have stored one.
  IF cardinality(ids) > 0 THEN
    IF cardinality(ids || created) > 1 THEN
      ids := ARRAY(SELECT unnest(ids) EXCEPT SELECT unnest(created));
    END IF;
    PERFORM FROM {{.Table}} t WHERE t.id {{.IDEquals}} ANY (ids) ORDER BY t.id FOR NO KEY UPDATE;
    GET DIAGNOSTICS stored = ROW_COUNT;
    IF stored < cardinality(ids) THEN
      ignore := {{schema}}.lock_values({{literal .IDSpace}}, ARRAY(
        SELECT wanted.id FROM unnest(ids) wanted (id) WHERE NOT EXISTS (SELECT FROM {{.Table}} t WHERE t.id {{.IDEquals}} wanted.id FOR NO KEY UPDATE)), true, true, budget);
      PERFORM FROM {{.Table}} t WHERE t.id {{.IDEquals}} ANY (ids) ORDER BY t.id FOR NO KEY UPDATE;
    END IF;
  END IF;
  ignore := {{schema}}.record_write({{literal .Table}});
  ignore := set_config('{{schema}}.filling', 'on', true); -- which lets these writes past the table's guard

  -- This statement has a new snapshot, so it sees the changes of every transaction that the locks have waited for.
  IF stored > 0 AND stored < cardinality(ids) THEN
    -- A row may have changed its id. Its old copy goes first, so that no unique index or other projection meets both.
    DELETE FROM {{.Table}} t
    WHERE t.id {{.IDEquals}} ANY (ARRAY(SELECT wanted.id FROM pg_catalog.unnest(ids) wanted (id) WHERE NOT EXISTS (SELECT FROM ({{.Row}}) v OFFSET 0)));
  END IF;
  ids := ids || created;
  INSERT INTO {{.Table}} AS t ({{.List ""}})
  SELECT v.* FROM pg_catalog.unnest(ids) wanted (id), LATERAL ({{.Row}}) v
  WHERE {{schema}}.projection_is_unchanged({{literal .Table}}) OR (SELECT {{schema}}.suspend_changed_projection({{literal .Table}}))
  ON CONFLICT (id) DO UPDATE SET {{.Assignments}}
  {{- if .KeyProved}}
  WHERE pg_catalog.record_image_ne(ROW({{.List "t."}}), ROW({{.List "excluded."}}))
  {{- end}};
  GET DIAGNOSTICS written = ROW_COUNT;
  IF written < pg_catalog.cardinality(ids) THEN
    DELETE FROM {{.Table}} t
    WHERE t.id {{.IDEquals}} ANY (ARRAY(SELECT wanted.id FROM pg_catalog.unnest(ids) wanted (id) WHERE NOT EXISTS (SELECT FROM ({{.Row}}) v OFFSET 0)));
  END IF;
  ignore := set_config('{{schema}}.filling', filling, true);
{{- if not .KeyProved}}
EXCEPTION WHEN cardinality_violation THEN
  SELECT wanted.id INTO ignore FROM pg_catalog.unnest(ids) wanted (id) WHERE (SELECT count(*) FROM ({{.Row}}) v) > 1;
  IF NOT FOUND THEN
    RAISE;
  END IF;
  RAISE cardinality_violation USING
    MESSAGE = format('%s has several rows with the id %s, so its projection cannot store them', {{literal .View}}, ignore),
    HINT = 'Make the view return one row for each id. Aggregate any table that it joins to more than one row.';
{{- end}}
END {{end}}

{{- define "fill"}}
#variable_conflict use_variable
DECLARE
  start {{.IDType}} := after;
  ids   {{.IDType}}[];
BEGIN
  IF after IS NULL THEN
    ids := ARRAY(
      (SELECT t.{{.IDColumn}} FROM {{.IDSource}} t WHERE t.{{.IDColumn}} IS NOT NULL ORDER BY 1 LIMIT batch)
      UNION (SELECT t.id FROM {{.Table}} t ORDER BY 1 LIMIT batch) ORDER BY 1 LIMIT batch);
  ELSE
    ids := ARRAY(
      (SELECT t.{{.IDColumn}} FROM {{.IDSource}} t WHERE t.{{.IDColumn}} {{.IDGreater}} start ORDER BY 1 LIMIT batch)
      UNION (SELECT t.id FROM {{.Table}} t WHERE t.id {{.IDGreater}} start ORDER BY 1 LIMIT batch) ORDER BY 1 LIMIT batch);
  END IF;
  count := cardinality(ids);
  last := ids[count];
  PERFORM {{.Routine "refresh"}}(CASE WHEN after IS NULL THEN ids || NULL::{{.IDType}} ELSE ids END, NULL, least(batch, 1000));
END {{end}}

{{- define "verify"}}
#variable_conflict use_column
BEGIN
  RETURN QUERY
  SELECT coalesce(v.id, t.id)::text, CASE WHEN t.id IS NULL THEN 'missing' WHEN v.id IS NULL THEN 'extra' ELSE 'different' END
  FROM {{.AllRows}} v FULL JOIN {{.Table}} t ON t.id {{.IDEquals}} v.id
  WHERE pg_catalog.record_image_ne(ROW({{.List "v."}}), ROW({{.List "t."}}))
  ORDER BY coalesce(v.id, t.id);
END {{end}}
