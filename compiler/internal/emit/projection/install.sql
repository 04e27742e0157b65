{{- /* The functions that create, take over, alter and fill the table of a projection. */ -}}

{{- define "install"}}
-- Refuses a write to a projection's table that is not its upkeep. A table that was taken over may have foreign keys, whose
-- actions pass too. After a TRUNCATE has cascaded along one, this function computes the rows again.
CREATE OR REPLACE FUNCTION {{schema}}.guard_projection() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "guard_projection" . | body}};

-- Revokes every privilege on a table from all roles but its owner. Default privileges may have granted some.
CREATE OR REPLACE FUNCTION {{schema}}.make_private(target regclass) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "make_private" . | body}};

-- Fails if turning an existing table into a projection would lose something.
CREATE OR REPLACE FUNCTION {{schema}}.check_takeover(target regclass, view regclass) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET row_security = off AS {{render "check_takeover" . | body}};

-- Gives a projection's table the columns of its view, and drops those of some earlier columns that the view no longer has.
CREATE OR REPLACE FUNCTION {{schema}}.match_columns(target regclass, view regclass, earlier text[], secured boolean) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "match_columns" . | body}};

-- Makes or alters the table of a projection, and records it. It leaves alone what has not changed, and so does not lock it.
CREATE OR REPLACE FUNCTION {{schema}}.install_projection(plan jsonb) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS {{render "install_projection" . | body}};

-- Fills the next batch of a projection, and returns whether that was the last. Writers wait only for rows of the batch.
CREATE OR REPLACE FUNCTION {{schema}}.fill_projection(projection text, batch int) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET DateStyle = ISO AS {{render "fill_projection" . | body}};

-- Returns the statements that create the declared indexes which a projection's table lacks. Run them with the given search path.
CREATE OR REPLACE FUNCTION {{schema}}.missing_indexes(projection text, concurrently boolean)
RETURNS TABLE (statement text, search_path text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS {{render "missing_indexes" . | body}};
{{end}}

{{- define "guard_projection"}}
DECLARE
  p    {{schema}}.projections;
  last text;
BEGIN
  IF TG_WHEN = 'AFTER' THEN
    -- The key may refer to a table that the view does not read, and which has no trigger to do this.
    SELECT * INTO STRICT p FROM {{schema}}.projections WHERE target = TG_RELID;
    IF {{schema}}.projection_fault(p) IS NOT NULL THEN
      PERFORM {{schema}}.suspend_projection(p.name, 'its table was truncated');
      RETURN NULL;
    END IF;
    LOOP
      EXECUTE format('SELECT last FROM %s($1, 10000)', p.routines ->> 'fill') INTO last USING last;
      EXIT WHEN last IS NULL;
    END LOOP;
    RETURN NULL;
  END IF;
  -- TRUNCATE locks all its tables before it fires a trigger.
  IF TG_OP = 'TRUNCATE' AND EXISTS (SELECT FROM pg_trigger WHERE tgrelid = TG_RELID AND tgname = '{{schema}}_refill' AND tgenabled IN ('O', 'A'))
    AND EXISTS (
      SELECT FROM pg_constraint JOIN pg_locks ON relation = confrelid WHERE conrelid = TG_RELID AND pid = pg_backend_pid() AND mode = 'AccessExclusiveLock')
  THEN
    RETURN NULL;
  END IF;
  IF pg_trigger_depth() > 1 AND EXISTS (
    SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND (TG_OP = 'DELETE' AND confdeltype = 'c' OR TG_OP = 'UPDATE' AND confupdtype = 'c'))
  THEN
    RETURN NULL;
  END IF;
  RAISE feature_not_supported USING
    MESSAGE = pg_catalog.format('%I is a projection, which only fraiseql''s triggers write', TG_TABLE_NAME),
    HINT = 'Write the tables that its view reads, and drop any function or trigger of yours that keeps this table.';
END {{end}}

{{- define "make_private"}}
DECLARE
  role text;
BEGIN
  FOR role IN
    SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
    FROM (SELECT relacl FROM pg_class WHERE oid = target UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = target) acls (acl), aclexplode(acl)
    WHERE grantee <> (SELECT relowner FROM pg_class WHERE oid = target)
  LOOP
    EXECUTE format('REVOKE ALL ON %s FROM %s CASCADE', target, role);
  END LOOP;
END {{end}}

{{- define "remark"}}'A projection that fraiseql keeps equal to its view. Do not write to it.'{{end}}

{{- /* The same check as the function check_takeover, as a block that needs nothing installed. Its data is a table and a view. */}}
{{- define "takeover"}}
DECLARE
  target   regclass := to_regclass({{literal .Table}});
  view     regclass := {{literal .View}};
  security text := current_setting('row_security');
BEGIN
  PERFORM set_config('row_security', 'off', true);
  {{- template "check_takeover"}};
  PERFORM set_config('row_security', security, true);
END {{end}}

{{- define "check_takeover"}}
<<checking>>
DECLARE
  problem text;
  fix     text;
  p       record;
BEGIN
  IF target IS NULL OR obj_description(target, 'pg_class') = {{template "remark"}}
    OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = target AND tgname = '{{schema}}_guard')
  THEN
    EXIT checking; -- there is no table, or it is a projection already
  END IF;
  WITH RECURSIVE used (class, oid) AS (
    SELECT 'pg_class'::regclass::oid, view::oid
    UNION SELECT refclassid, refobjid FROM used JOIN pg_rewrite w ON class = 'pg_class'::regclass AND ev_class = used.oid AND ev_type = '1'
    JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = w.oid
  )
  SELECT target AS target, view || ARRAY(SELECT oid::regclass FROM used WHERE class = 'pg_class'::regclass) AS relations,
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = view AND attnum > 0) AS columns,
    ARRAY(SELECT oid::regprocedure::text FROM used WHERE class = 'pg_proc'::regclass) AS functions, '{}'::text[] AS roles
  INTO p;
  SELECT * INTO problem, fix FROM (
    SELECT 'it is not a plain table', 'Drop it, or give the projection another name.'
    FROM pg_class WHERE oid = target AND (relkind <> 'r' OR relpersistence <> 'p' OR EXISTS (SELECT FROM pg_inherits WHERE target IN (inhrelid, inhparent)))
    UNION ALL
    SELECT format('its column %I is not in the view', attname), 'Add the column to the view, or drop it.'
    FROM pg_attribute t WHERE attrelid = target AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
    AND NOT EXISTS (SELECT FROM pg_attribute v WHERE v.attrelid = view AND v.attname = t.attname)
    UNION ALL
    SELECT format('its column %I does not have the type of the view''s, or is generated', t.attname), 'Change either column to match the other.'
    FROM pg_attribute t JOIN pg_attribute v ON v.attrelid = view AND v.attname = t.attname
    WHERE t.attrelid = target AND (t.atttypid <> v.atttypid OR t.attgenerated <> '' OR t.attidentity <> '')
    UNION ALL
    SELECT 'it has no column id', 'Add the column.' WHERE NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = target AND attname = 'id')
    UNION ALL
    SELECT format('the table %s has a foreign key to it', conrelid::regclass), 'Have that key refer to a table that the view reads.'
    FROM pg_constraint WHERE confrelid = target
    UNION ALL
    SELECT format('its foreign key %I would keep a row from being deleted', conname), 'Drop that key, or give it ON DELETE CASCADE.'
    FROM pg_constraint WHERE conrelid = target AND contype = 'f' AND confdeltype <> 'c' AND NOT condeferred
    UNION ALL
    SELECT format('it has the policy %I', polname), 'Drop the policy. If the compiler does not derive it, state it in projection_policy.'
    FROM pg_policy WHERE polrelid = target AND NOT starts_with(polname, 'fraiseql_')
    UNION ALL
    SELECT format('it has the rule %I', rulename), 'Drop the rule.' FROM pg_rewrite WHERE ev_class = target
    UNION ALL
    SELECT format('%s may read it, but may not read the same columns of the view', role),
      format('Grant %1$s SELECT on %2$s, and on what that reads if it has security_invoker, or run REVOKE SELECT ON %3$s FROM %1$s.', role, view, target)
    FROM pg_class c JOIN pg_attribute t ON t.attrelid = c.oid AND t.attnum > 0 AND NOT t.attisdropped,
      LATERAL (SELECT * FROM aclexplode(c.relacl) UNION ALL SELECT * FROM aclexplode(t.attacl)) acl,
      concat(CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END) role
    WHERE c.oid = target AND privilege_type = 'SELECT' AND grantee <> c.relowner AND NOT EXISTS (
      SELECT FROM ({{template "readers"}}) readers (reader, readable)
      WHERE CASE WHEN reader IN (0, grantee) THEN true WHEN grantee <> 0 THEN pg_has_role(grantee, reader, 'USAGE') END
      AND (t.attname = ANY (readable) OR readable @> p.columns))
  ) problems LIMIT 1;
  IF problem IS NULL THEN
    EXECUTE format('SELECT format(''it has a row with the id %%s, which the view lacks'', t.id) FROM %s t WHERE NOT EXISTS (SELECT FROM %s v WHERE v.id = t.id) LIMIT 1', target, view)
      INTO problem;
    fix := format('If such rows are only stale, run DELETE FROM %s WHERE id NOT IN (SELECT id FROM %s).', target, view);
  END IF;
  IF problem IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = format('%s cannot become the projection of %s: %s', target, view, problem), HINT = fix;
  END IF;
END {{end}}

{{- define "match_columns"}}
DECLARE
  change text;
  -- Something may still be reading a table that is being taken over, or that a view names.
  may_empty boolean := earlier IS NOT NULL AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_rewrite'::regclass AND refobjid = target);
BEGIN
  FOR change IN
    SELECT format('DROP COLUMN %I', attname) FROM pg_attribute t
    WHERE attrelid = target AND attname = ANY (earlier) AND NOT EXISTS (SELECT FROM pg_attribute v WHERE v.attrelid = view AND v.attname = t.attname)
    UNION ALL (
    SELECT CASE
      WHEN t.attname IS NULL THEN format('ADD COLUMN %I %s', v.attname, type)
      WHEN t.atttypid = v.atttypid THEN format('ALTER COLUMN %I TYPE %s', v.attname, type)
      WHEN may_empty THEN format('ALTER COLUMN %I TYPE %s USING NULL', v.attname, type)
      ELSE format('ALTER COLUMN %1$I DROP NOT NULL, ALTER COLUMN %1$I TYPE %2$s USING NULL', v.attname, type) END
    FROM pg_attribute v LEFT JOIN pg_attribute t ON t.attrelid = target AND t.attname = v.attname,
      concat(format_type(v.atttypid, v.atttypmod), ' COLLATE ' || nullif(v.attcollation, 0)::regcollation) type
    WHERE v.attrelid = view AND v.attnum > 0 AND (t.atttypid, t.atttypmod, t.attcollation) IS DISTINCT FROM (v.atttypid, v.atttypmod, v.attcollation)
    ORDER BY v.attnum)
  LOOP
    -- Emptying the table spares a rewrite under an exclusive lock. It also keeps policies from seeing rows that lack a column.
    IF may_empty AND (change LIKE 'ALTER %' OR change LIKE 'ADD %' AND secured) THEN
      PERFORM set_config('{{schema}}.filling', 'on', true);
      EXECUTE format('TRUNCATE %s', target);
      PERFORM set_config('{{schema}}.filling', '', true);
    END IF;
    EXECUTE format('ALTER TABLE %s %s', target, change);
  END LOOP;
  IF NOT EXISTS (
    SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
    WHERE indrelid = target AND indisunique AND indimmediate AND indisvalid AND indnkeyatts = 1 AND indpred IS NULL AND attname = 'id' AND attnotnull)
  THEN
    EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY (id)', target);
  END IF;
END {{end}}

{{- define "install_projection"}}
DECLARE
  new      {{schema}}.projections := jsonb_populate_record(NULL::{{schema}}.projections, plan);
  old      {{schema}}.projections;
  refill   boolean;
  item     record;
BEGIN
  SELECT * INTO old FROM {{schema}}.projections p WHERE p.name = new.name FOR UPDATE;
  IF old.version > new.version THEN
    RAISE 'the projection % was made by a newer fraiseql', new.name;
  END IF;
  FOR item IN SELECT relation FROM unnest(new.relations) relation WHERE row_security_active(relation) LOOP
    RAISE insufficient_privilege USING
      MESSAGE = format('the projection %s needs every row of %s, but its policies apply to the role %I', new.name, item.relation, current_user),
      HINT = 'Apply this script as a role with BYPASSRLS, or as the owner of a table without FORCE ROW LEVEL SECURITY.';
  END LOOP;

  new.target := to_regclass(new.name);
  IF new.target IS NULL THEN
    EXECUTE format('CREATE TABLE %s AS TABLE %s WITH NO DATA', new.name, new.view);
    EXECUTE format('COMMENT ON TABLE %s IS %L', new.name, {{template "remark"}});
    new.target := to_regclass(new.name);
  ELSIF new.target IS DISTINCT FROM old.target THEN
    PERFORM {{schema}}.check_takeover(new.target, new.relations[1]);
  END IF;

  IF new.target <> old.target THEN {{- template "release" "old"}}
  END IF;

  refill := old.fault IS NOT NULL OR (new.target, new.relations, new.rows_plan) IS DISTINCT FROM (old.target, old.relations, old.rows_plan);
  IF refill OR new.access_plan <> old.access_plan OR {{schema}}.projection_access(old) <> old.access_found THEN
    FOR item IN SELECT polname FROM pg_policy WHERE polrelid = new.target LOOP
      IF NOT starts_with(item.polname, 'fraiseql_') THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('the projection %s has the policy %I, which fraiseql did not make', new.name, item.polname),
          HINT = 'Drop the policy, and state it in projection_policy.';
      END IF;
      EXECUTE format('DROP POLICY %I ON %s', item.polname, new.name);
    END LOOP;
    PERFORM {{schema}}.match_columns(new.target, new.relations[1], old.columns, (plan -> 'secured')::boolean);
    EXECUTE format('ALTER TABLE %s %s ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', new.name, CASE WHEN (plan -> 'secured')::boolean THEN 'ENABLE' ELSE 'DISABLE' END);
    EXECUTE format('CREATE OR REPLACE TRIGGER {{schema}}_guard BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %s '
      'WHEN (current_setting(''{{schema}}.filling'', true) IS DISTINCT FROM ''on'') EXECUTE FUNCTION {{schema}}.guard_projection()', new.name);
    EXECUTE format('CREATE OR REPLACE TRIGGER {{schema}}_refill AFTER TRUNCATE ON %s '
      'WHEN (current_setting(''{{schema}}.filling'', true) IS DISTINCT FROM ''on'') EXECUTE FUNCTION {{schema}}.guard_projection()', new.name);

    PERFORM {{schema}}.make_private(new.target);
    FOR item IN SELECT * FROM {{schema}}.projection_readers(new) LOOP
      EXECUTE format('GRANT SELECT %s ON %s TO %s',
        CASE WHEN item.readable <> new.columns THEN (SELECT '(' || string_agg(quote_ident(c), ', ') || ')' FROM unnest(item.readable) c) END,
        new.name, CASE item.reader WHEN 0 THEN 'PUBLIC' ELSE item.reader::regrole::text END);
    END LOOP;
    FOR item IN SELECT format('CREATE POLICY fraiseql_%s ON %s %s', n, new.name, clauses) AS statement
      FROM jsonb_array_elements_text(plan -> 'policies') WITH ORDINALITY p (clauses, n)
    LOOP
      PERFORM set_config('search_path', new.search_path, true);
      EXECUTE item.statement;
      PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    END LOOP;
  END IF;

  -- The user's own triggers on the table run inside the function refresh, and look up their names in its search path.
  IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = new.target AND NOT tgisinternal AND NOT starts_with(tgname, '{{schema}}_')) THEN
    FOR item IN SELECT oid::regprocedure AS routine FROM pg_proc WHERE pronamespace = '{{schema}}'::regnamespace AND proname = (parse_ident(new.routines ->> 'refresh'))[2]
    LOOP
      EXECUTE format('ALTER FUNCTION %s SET search_path = %s', item.routine, new.search_path);
    END LOOP;
  END IF;

  FOR item IN SELECT indexrelid::regclass AS index FROM pg_index JOIN pg_class c ON c.oid = indexrelid
    WHERE indrelid = new.target AND old.indexes ? relname::text AND NOT new.indexes ? relname::text
  LOOP
    EXECUTE format('DROP INDEX %s', item.index);
  END LOOP;

  new.rows_found := {{schema}}.projection_definitions(new);
  new.access_found := {{schema}}.projection_access(new);
  new.fault := CASE WHEN refill THEN {{template "unfinished"}} END; -- until the triggers keep it
  new.filled := NOT refill AND old.filled;
  new.filled_to := CASE WHEN NOT refill THEN old.filled_to END;
  new.filled_rows := CASE WHEN refill THEN 0 ELSE old.filled_rows END;
  DELETE FROM {{schema}}.projections p WHERE p.name = new.name;
  INSERT INTO {{schema}}.projections SELECT new.*;
END {{end}}

{{- define "fill_projection"}}
DECLARE
  p     {{schema}}.projections;
  last  text;
  count int;
BEGIN
  SELECT * INTO STRICT p FROM {{schema}}.projections WHERE name = projection FOR UPDATE;
  IF p.fault IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = format('the projection %s cannot be filled, since %s', p.name, p.fault),
      HINT = 'Run `fraiseql migrate up`, or apply what `fraiseql sql` prints.';
  ELSIF p.filled THEN
    RETURN true;
  END IF;
  EXECUTE format('SELECT * FROM %s($1, $2)', p.routines ->> 'fill') INTO last, count USING p.filled_to, batch;
  UPDATE {{schema}}.projections SET filled = count = 0, filled_to = last, filled_rows = filled_rows + count WHERE name = projection;
  -- The last batch is empty, so that no row is locked during ANALYZE. That skips the table if autovacuum is working on it.
  IF count = 0 THEN
    EXECUTE format('ANALYZE (SKIP_LOCKED) %s', p.target);
    PERFORM {{schema}}.announce_projections();
  END IF;
  RETURN count = 0;
END {{end}}

{{- define "missing_indexes"}}
  SELECT statement, p.search_path
  FROM {{schema}}.projections p, jsonb_each_text(p.indexes) declared
  LEFT JOIN LATERAL (
    SELECT indexrelid::regclass AS index, indisvalid FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = p.target AND relname = declared.key
  ) found ON true,
  concat(CASE WHEN $2 THEN 'CONCURRENTLY' END) mode,
  unnest(ARRAY[
    'DROP INDEX ' || mode || ' ' || found.index, -- which a build that was interrupted has left
    format('CREATE INDEX %s %I ON %s %s', mode, declared.key, p.target,
      CASE WHEN starts_with(declared.value, 'USING ') THEN declared.value ELSE '(' || declared.value || ')' END)]) WITH ORDINALITY s (statement, n)
  WHERE p.name = projection AND found.indisvalid IS NOT TRUE AND statement IS NOT NULL
  ORDER BY declared.key, n
{{end}}
