SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA fraiseql_capture;


CREATE TYPE public.shelf AS ENUM (
    'new',
    'old'
);


CREATE FUNCTION fraiseql_capture.announce_projections() RETURNS void
    LANGUAGE plpgsql
    AS $$ BEGIN
  EXECUTE format('COMMENT ON TABLE fraiseql_capture.writers IS %L', 'The status of a projection last changed at ' || pg_catalog.clock_timestamp());
END $$;


CREATE FUNCTION fraiseql_capture.check_projection_snapshot(name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  -- Locking a row fails if it was updated after the snapshot. The exception releases the locks again. A writer that is still
  -- open can be skipped, since it does not hold a lock that this transaction needed.
  PERFORM FROM fraiseql_capture.writers w WHERE w.projection = name AND w.xmax <> '0' FOR SHARE SKIP LOCKED;
  PERFORM FROM fraiseql_capture.serializable_writers w WHERE w.projection = name AND w.xmax <> '0' FOR SHARE SKIP LOCKED;
  RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
  NULL;
WHEN serialization_failure THEN
  PERFORM fraiseql_capture.raise_projection_conflict(name);
END $$;


CREATE FUNCTION fraiseql_capture.check_projection_writers() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
  -- This transaction may have missed a row that another serializable one has linked, and so not have locked what lies beyond
  -- that row. An open writer therefore cannot be skipped, and these locks make later ones wait for the commit.
  PERFORM FROM fraiseql_capture.writers w WHERE w.projection = NEW.projection FOR SHARE NOWAIT;
  RETURN NULL;
EXCEPTION WHEN serialization_failure OR lock_not_available THEN
  PERFORM fraiseql_capture.raise_projection_conflict(NEW.projection);
END $$;


CREATE FUNCTION fraiseql_capture.check_takeover(target regclass, view regclass) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    AS $$
<<checking>>
DECLARE
  problem text;
  fix     text;
BEGIN
  IF target IS NULL OR obj_description(target, 'pg_class') = 'A projection that fraiseql keeps equal to its view. Do not write to it.'
    OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = target AND tgname = 'fraiseql_capture_guard')
  THEN
    EXIT checking; -- there is no table, or it is a projection already
  END IF;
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
  ) problems LIMIT 1;
  IF problem IS NULL THEN
    EXECUTE format('SELECT format(''it has a row with the id %%s, which the view lacks'', t.id) FROM %s t WHERE NOT EXISTS (SELECT FROM %s v WHERE v.id = t.id) LIMIT 1', target, view)
      INTO problem;
    fix := format('If such rows are only stale, run DELETE FROM %s WHERE id NOT IN (SELECT id FROM %s).', target, view);
  END IF;
  IF problem IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = format('%s cannot become the projection of %s: %s', target, view, problem), HINT = fix;
  END IF;
END $$;


CREATE FUNCTION fraiseql_capture."delete public.author"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int8[]; keys2 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int8 FROM written t);
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.book (author)"', keys1, true, true);
      keys2 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t.* FROM public.book t WHERE t."author"::pg_catalog.int4 = ANY (keys1) OFFSET 0) t);
    END IF;
    ids := ids || keys2;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture."refresh public.tv_item"(ids, created);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."delete public.book"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM written t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture."refresh public.tv_item"(ids, created);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."fill public.tv_item"(after text, batch integer, OUT last text, OUT count integer) RETURNS record
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
DECLARE
  start pg_catalog.int4 := after;
  ids   pg_catalog.int4[];
BEGIN
  IF after IS NULL THEN
    ids := ARRAY(
      (SELECT t."id" FROM public.book t WHERE t."id" IS NOT NULL ORDER BY 1 LIMIT batch)
      UNION (SELECT t.id FROM public.tv_item t ORDER BY 1 LIMIT batch) ORDER BY 1 LIMIT batch);
  ELSE
    ids := ARRAY(
      (SELECT t."id" FROM public.book t WHERE t."id" > start ORDER BY 1 LIMIT batch)
      UNION (SELECT t.id FROM public.tv_item t WHERE t.id > start ORDER BY 1 LIMIT batch) ORDER BY 1 LIMIT batch);
  END IF;
  count := cardinality(ids);
  last := ids[count];
  PERFORM fraiseql_capture."refresh public.tv_item"(CASE WHEN after IS NULL THEN ids || NULL::pg_catalog.int4 ELSE ids END, NULL, least(batch, 1000));
END $$;


CREATE FUNCTION fraiseql_capture.fill_projection(projection text, batch integer) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "DateStyle" TO 'iso'
    AS $_$
DECLARE
  p     fraiseql_capture.projections;
  last  text;
  count int;
BEGIN
  SELECT * INTO STRICT p FROM fraiseql_capture.projections WHERE name = projection FOR UPDATE;
  IF p.fault IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = format('the projection %s cannot be filled, since %s', p.name, p.fault),
      HINT = 'Run `fraiseql migrate up`, or apply what `fraiseql sql` prints.';
  ELSIF p.filled THEN
    RETURN true;
  END IF;
  EXECUTE format('SELECT * FROM %s($1, $2)', p.routines ->> 'fill') INTO last, count USING p.filled_to, batch;
  UPDATE fraiseql_capture.projections SET filled = count = 0, filled_to = last, filled_rows = filled_rows + count WHERE name = projection;
  -- The last batch is empty, so that no row is locked during ANALYZE. That skips the table if autovacuum is working on it.
  IF count = 0 THEN
    EXECUTE format('ANALYZE (SKIP_LOCKED) %s', p.target);
    PERFORM fraiseql_capture.announce_projections();
  END IF;
  RETURN count = 0;
END $_$;


CREATE FUNCTION fraiseql_capture.finish(settle boolean, patience interval) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
  earlier refcursor := 'fraiseql_capture';
  caller  name;
  before  text;
  result  text;
BEGIN
  BEGIN
    IF settle THEN
      SET CONSTRAINTS ALL IMMEDIATE;
    END IF;
    IF current_setting('fraiseql_capture.log') = '' THEN
      RAISE 'the mutation reset all settings';
    END IF;
    FETCH earlier INTO caller, before;
    CLOSE earlier;
    IF caller <> current_user THEN
      RAISE 'the mutation changed the role';
    END IF;
    result := concat('[', current_setting('fraiseql_capture.log'), '],[', before, '],[', fraiseql_capture.read(false, patience), ']]');
  EXCEPTION WHEN OTHERS THEN
    result := json_build_array(SQLERRM);
    IF EXISTS (SELECT FROM pg_cursors WHERE name = 'fraiseql_capture') THEN
      CLOSE earlier;
    END IF;
  END;
  RETURN result || set_config('fraiseql_capture.log', '', true);
END $$;


CREATE FUNCTION fraiseql_capture.guard_projection() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  IF pg_trigger_depth() > 1 AND EXISTS (
    SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND (TG_OP = 'DELETE' AND confdeltype = 'c' OR TG_OP = 'UPDATE' AND confupdtype = 'c'))
  THEN
    RETURN NULL;
  END IF;
  RAISE feature_not_supported USING
    MESSAGE = pg_catalog.format('%I is a projection, which only fraiseql''s triggers write', TG_TABLE_NAME),
    HINT = 'Write the tables that its view reads, and drop any function or trigger of yours that keeps this table.';
END $$;


CREATE FUNCTION fraiseql_capture."insert public.author"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int8[]; keys2 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int8 FROM written t);
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.book (author)"', keys1, true, true);
      keys2 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t.* FROM public.book t WHERE t."author"::pg_catalog.int4 = ANY (keys1) OFFSET 0) t);
    END IF;
    ids := ids || keys2;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture."refresh public.tv_item"(ids, created);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."insert public.book"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM written t);
    created := keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.book (author)"', ARRAY(SELECT t."author"::pg_catalog.int8 FROM written t WHERE (t."author") IS NOT NULL), false, false);
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tv_item (id)"', created, false, false);
      ignore := fraiseql_capture."refresh public.tv_item"(ids, created);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture.install_projection(plan jsonb) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  new      fraiseql_capture.projections := jsonb_populate_record(NULL::fraiseql_capture.projections, plan);
  old      fraiseql_capture.projections;
  refill   boolean;
  item     record;
BEGIN
  SELECT * INTO old FROM fraiseql_capture.projections p WHERE p.name = new.name FOR UPDATE;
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
    EXECUTE format('COMMENT ON TABLE %s IS %L', new.name, 'A projection that fraiseql keeps equal to its view. Do not write to it.');
    new.target := to_regclass(new.name);
  ELSIF new.target IS DISTINCT FROM old.target THEN
    PERFORM fraiseql_capture.check_takeover(new.target, new.relations[1]);
  END IF;

  refill := old.fault IS NOT NULL OR (new.target, new.relations, new.rows_plan) IS DISTINCT FROM (old.target, old.relations, old.rows_plan);
  IF refill OR new.access_plan <> old.access_plan OR fraiseql_capture.projection_access(old) <> old.access_found THEN
    FOR item IN SELECT polname FROM pg_policy WHERE polrelid = new.target LOOP
      IF NOT starts_with(item.polname, 'fraiseql_') THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('the projection %s has the policy %I, which fraiseql did not make', new.name, item.polname),
          HINT = 'Drop the policy, and state it in projection_policy.';
      END IF;
      EXECUTE format('DROP POLICY %I ON %s', item.polname, new.name);
    END LOOP;
    PERFORM fraiseql_capture.match_columns(new.target, new.relations[1], old.columns, (plan -> 'secured')::boolean);
    EXECUTE format('ALTER TABLE %s %s ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', new.name, CASE WHEN (plan -> 'secured')::boolean THEN 'ENABLE' ELSE 'DISABLE' END);
    EXECUTE format('CREATE OR REPLACE TRIGGER fraiseql_capture_guard BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %s '
      'WHEN (current_setting(''fraiseql_capture.filling'', true) IS DISTINCT FROM ''on'') EXECUTE FUNCTION fraiseql_capture.guard_projection()', new.name);

    PERFORM fraiseql_capture.make_private(new.target);
    FOR item IN SELECT * FROM fraiseql_capture.projection_readers(new) LOOP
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
  IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = new.target AND NOT tgisinternal AND NOT starts_with(tgname, 'fraiseql_capture_')) THEN
    FOR item IN SELECT oid::regprocedure AS routine FROM pg_proc WHERE pronamespace = 'fraiseql_capture'::regnamespace AND proname = (parse_ident(new.routines ->> 'refresh'))[2]
    LOOP
      EXECUTE format('ALTER FUNCTION %s SET search_path = %s', item.routine, new.search_path);
    END LOOP;
  END IF;

  FOR item IN SELECT indexrelid::regclass AS index FROM pg_index JOIN pg_class c ON c.oid = indexrelid
    WHERE indrelid = new.target AND old.indexes ? relname::text AND NOT new.indexes ? relname::text
  LOOP
    EXECUTE format('DROP INDEX %s', item.index);
  END LOOP;

  new.rows_found := fraiseql_capture.projection_definitions(new);
  new.access_found := fraiseql_capture.projection_access(new);
  new.filled := NOT refill AND old.filled;
  new.filled_to := CASE WHEN NOT refill THEN old.filled_to END;
  new.filled_rows := CASE WHEN refill THEN 0 ELSE old.filled_rows END;
  DELETE FROM fraiseql_capture.projections p WHERE p.name = new.name;
  INSERT INTO fraiseql_capture.projections SELECT new.*;
END $$;


CREATE FUNCTION fraiseql_capture.lock_values(space regclass, keys anyarray, looks_up boolean, exclusive boolean, budget integer DEFAULT NULL::integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  -- These settings list what the transaction has locked. Like the locks, they are rolled back with a savepoint.
  held   text := coalesce(current_setting('fraiseql_capture.locked_values', true), '');
  spaces text := coalesce(current_setting('fraiseql_capture.locked_spaces', true), '');
  intent text := concat(' ', space::oid, looks_up);
  hashes bigint[];
  hash   bigint;
  item   text;
  ignore text;
BEGIN
  keys := array_remove(keys, NULL);
  IF coalesce(cardinality(keys), 0) = 0 THEN
    RETURN;
  END IF;
  -- Links get half of the budget, since it costs others less when their locks are escalated.
  budget := coalesce(budget, current_setting('max_locks_per_transaction')::int * CASE WHEN looks_up THEN 2 ELSE 1 END);
  IF cardinality(keys) = 1 THEN
    hashes := ARRAY[hash_array_extended(keys, space::oid::bigint)];
  ELSE
    hashes := ARRAY(SELECT DISTINCT hash_array_extended(ARRAY[key], space::oid::bigint) FROM unnest(keys) key ORDER BY 1 LIMIT budget + 1);
  END IF;
  FOREACH hash IN ARRAY hashes LOOP
    item := lpad(to_hex(hash), 17);
    CONTINUE WHEN strpos(held, item) > 0;
    held := held || item;
    IF octet_length(held) > budget * 17 THEN
      EXECUTE format('LOCK TABLE %s IN %s MODE', space, CASE WHEN looks_up THEN 'EXCLUSIVE' ELSE 'SHARE' END);
      RETURN;
    END IF;
  END LOOP;
  ignore := set_config('fraiseql_capture.locked_values', held, true);

  IF strpos(spaces, intent) = 0 THEN
    EXECUTE format('LOCK TABLE %s IN ROW %s MODE', space, CASE WHEN looks_up THEN 'EXCLUSIVE' ELSE 'SHARE' END);
    ignore := set_config('fraiseql_capture.locked_spaces', spaces || intent, true);
  END IF;
  FOREACH hash IN ARRAY hashes LOOP
    ignore := CASE WHEN exclusive THEN pg_advisory_xact_lock(hash)::text ELSE pg_advisory_xact_lock_shared(hash)::text END;
  END LOOP;
END $$;


CREATE FUNCTION fraiseql_capture.make_private(target regclass) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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
END $$;


CREATE FUNCTION fraiseql_capture.manifest() RETURNS text
    LANGUAGE sql STABLE
    AS $$SELECT '{"version":1,"sources":{},"tables":{},"definitions":{"postgres":14,"digests":{"public.author":"b286a0701fe2a839","public.book":"b286a0701fe2a839","public.v_item":"3887fbbc5abd5d44"}}}'$$;


CREATE FUNCTION fraiseql_capture.match_columns(target regclass, view regclass, earlier text[], secured boolean) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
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
      PERFORM set_config('fraiseql_capture.filling', 'on', true);
      EXECUTE format('TRUNCATE %s', target);
      PERFORM set_config('fraiseql_capture.filling', '', true);
    END IF;
    EXECUTE format('ALTER TABLE %s %s', target, change);
  END LOOP;
  IF NOT EXISTS (
    SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
    WHERE indrelid = target AND indisunique AND indimmediate AND indisvalid AND indnkeyatts = 1 AND indpred IS NULL AND attname = 'id' AND attnotnull)
  THEN
    EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY (id)', target);
  END IF;
END $_$;


CREATE FUNCTION fraiseql_capture.missing_indexes(projection text, "concurrently" boolean) RETURNS TABLE(statement text, search_path text)
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
  SELECT statement, p.search_path
  FROM fraiseql_capture.projections p, jsonb_each_text(p.indexes) declared
  LEFT JOIN LATERAL (
    SELECT indexrelid::regclass AS index, indisvalid FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = p.target AND relname = declared.key
  ) found ON true,
  concat(CASE WHEN $2 THEN 'CONCURRENTLY' END) mode,
  unnest(ARRAY[
    'DROP INDEX ' || mode || ' ' || found.index, -- which a build that was interrupted has left
    format('CREATE INDEX %s %I ON %s (%s)', mode, declared.key, p.target, declared.value)]) WITH ORDINALITY s (statement, n)
  WHERE p.name = projection AND found.indisvalid IS NOT TRUE AND statement IS NOT NULL
  ORDER BY declared.key, n
$_$;


CREATE FUNCTION fraiseql_capture.note(log text, target text, ids text[], new boolean DEFAULT false) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  id   text;
  item text;
BEGIN
  FOREACH id IN ARRAY CASE WHEN cardinality(ids) <= 500 THEN array_remove(ids, NULL) ELSE '{NULL}' END LOOP
    item := E'\n,' || rtrim(to_json(ARRAY[target, id])::text, ']') || ',';
    CONTINUE WHEN strpos(log, item || CASE WHEN id IS NULL THEN new::text ELSE '' END) > 0;
    IF id IS NOT NULL AND cardinality(string_to_array(log, E'\n')) > 500 THEN
      RETURN fraiseql_capture.note(log, target, NULL);
    END IF;
    log := log || item || new || ']';
  END LOOP;
  RETURN log;
END $$;


SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE fraiseql_capture.projections (
    name text NOT NULL COLLATE pg_catalog."C",
    version integer NOT NULL,
    view text NOT NULL,
    target regclass NOT NULL,
    relations regclass[] NOT NULL,
    triggered regclass[] NOT NULL,
    functions text[] NOT NULL,
    roles text[] NOT NULL,
    columns text[] NOT NULL,
    indexes jsonb NOT NULL,
    search_path text NOT NULL,
    routines jsonb NOT NULL,
    rows_plan text NOT NULL,
    rows_found text NOT NULL,
    access_plan text NOT NULL,
    access_found text NOT NULL,
    fault text,
    filled boolean NOT NULL,
    filled_to text,
    filled_rows bigint NOT NULL
);


CREATE FUNCTION fraiseql_capture.projection_access(p fraiseql_capture.projections) RETURNS text
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'utc'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET lc_monetary TO 'C'
    SET standard_conforming_strings TO 'on'
    SET quote_all_identifiers TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
BEGIN RETURN (
  SELECT encode(sha256(convert_to(string_agg(part, E'\n' ORDER BY part COLLATE "C"), 'UTF8')), 'hex') FROM (
    -- A dump can be restored to another owner. So the table's owner is not named, and a role's right to bypass policies counts
    -- only if some would apply to it.
    SELECT concat_ws(' ', c.oid::regclass, relrowsecurity, relforcerowsecurity, CASE relkind WHEN 'v' THEN reloptions END,
      CASE WHEN r.oid <> (SELECT relowner FROM pg_class WHERE oid = p.target) THEN rolname END,
      (SELECT DISTINCT rolsuper OR rolbypassrls FROM pg_class t
       WHERE t.oid = ANY (p.relations) AND t.relrowsecurity AND (t.relforcerowsecurity OR t.relowner <> r.oid)))
    FROM pg_class c JOIN pg_roles r ON r.oid = relowner WHERE c.oid = ANY (p.relations || p.target)
    UNION ALL
    SELECT concat_ws(' ', polrelid::regclass, polpermissive, pg_get_expr(polqual, polrelid),
      ARRAY(SELECT role::regrole::text COLLATE "C" FROM unnest(polroles) role ORDER BY 1))
    FROM pg_policy WHERE polrelid = ANY (p.relations || p.target) AND polcmd IN ('r', '*')
    UNION ALL
    SELECT concat_ws(' ', reader::regrole, readable) FROM fraiseql_capture.projection_readers(p)
    UNION ALL
    SELECT concat_ws(' ', attname, grantee::regrole, privilege_type)
    FROM (SELECT NULL::name, relacl FROM pg_class WHERE oid = p.target
          UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid = p.target AND NOT attisdropped) acls (attname, acl), aclexplode(acl)
    WHERE grantee <> (SELECT relowner FROM pg_class WHERE oid = p.target)
  ) parts (part));
END $$;


CREATE FUNCTION fraiseql_capture.projection_definitions(p fraiseql_capture.projections) RETURNS text
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'utc'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET lc_monetary TO 'C'
    SET standard_conforming_strings TO 'on'
    SET quote_all_identifiers TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
BEGIN RETURN (
  WITH RECURSIVE tree (oid) AS (
    SELECT unnest(p.relations)::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = tree.oid
  ), types (oid) AS (
    SELECT atttypid FROM pg_attribute WHERE attrelid = ANY (p.relations) AND attnum > 0
    UNION SELECT unnest(ARRAY[typbasetype, typelem]) FROM pg_type JOIN types USING (oid)
  )
  SELECT encode(sha256(convert_to(string_agg(part, E'\n' ORDER BY part COLLATE "C"), 'UTF8')), 'hex') FROM (
    SELECT concat_ws(' ', c.oid::regclass, relkind, CASE relkind WHEN 'v' THEN pg_get_viewdef(c.oid) END,
      ARRAY(SELECT inhparent::regclass::text COLLATE "C" FROM pg_inherits WHERE inhrelid = c.oid ORDER BY 1),
      EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = c.oid))
    FROM tree JOIN pg_class c USING (oid)
    UNION ALL
    SELECT concat_ws(' ', signature, provolatile, proconfig, pg_get_function_arguments(f.oid), coalesce(pg_get_function_sqlbody(f.oid), prosrc))
    FROM unnest(p.functions) signature LEFT JOIN pg_proc f ON f.oid = to_regprocedure(signature)
    UNION ALL
    -- The text of a view does not show the columns of a whole row, or those that a function's body names.
    SELECT concat_ws(' ', attrelid::regclass, array_agg(attname || ' ' || format_type(atttypid, atttypmod) ORDER BY attnum))
    FROM pg_attribute
    WHERE attnum > 0 AND NOT attisdropped AND attrelid = ANY (ARRAY(
      SELECT typrelid FROM pg_type JOIN types USING (oid)
      UNION ALL
      SELECT unnest(p.relations)::oid
      WHERE p.functions <> '{}' OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = ANY (p.relations) AND strpos(ev_action::text, ':varattno 0 ') > 0)))
    GROUP BY attrelid
    UNION ALL
    SELECT concat_ws(' ', enumtypid::regtype, array_agg(enumlabel ORDER BY enumsortorder))
    FROM pg_enum WHERE enumtypid IN (TABLE types) GROUP BY enumtypid
    UNION ALL
    SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), attcollation::regcollation)
    FROM pg_attribute WHERE attrelid = p.target AND attname = ANY (p.columns)
  ) parts (part));
END $$;


CREATE FUNCTION fraiseql_capture.projection_fault(p fraiseql_capture.projections) RETURNS text
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'utc'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET lc_monetary TO 'C'
    SET standard_conforming_strings TO 'on'
    SET quote_all_identifiers TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
BEGIN RETURN (
  SELECT CASE
    WHEN p.version > 1 THEN 'it was made by a newer fraiseql'
    WHEN p.fault IS NOT NULL THEN p.fault
    WHEN to_regclass(p.name) IS DISTINCT FROM p.target THEN 'its table has been dropped or renamed'
    WHEN to_regclass(p.view) IS DISTINCT FROM p.relations[1]
      OR EXISTS (SELECT FROM unnest(p.relations || p.triggered) relation WHERE NOT EXISTS (SELECT FROM pg_class WHERE oid = relation))
      THEN 'its view, or something that the view reads, has been dropped'
    WHEN fraiseql_capture.projection_definitions(p) <> p.rows_found
      THEN 'its view, or a view, function, enum or set of partitions that the view reads, has changed'
    ELSE coalesce(
      (SELECT format('the table %s lacks one of its triggers, or has it disabled', relation) FROM unnest(p.triggered) relation
       WHERE 4 > (SELECT count(*) FROM pg_trigger JOIN pg_proc f ON f.oid = tgfoid
                  WHERE tgrelid = relation AND tgenabled = 'A' AND strpos(prosrc, p.routines ->> 'refresh') > 0)
       LIMIT 1),
      (SELECT 'the trigger that refuses writes to its table is missing or disabled'
       WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = p.target AND tgname = 'fraiseql_capture_guard' AND tgenabled IN ('O', 'A'))))
  END);
END $$;


CREATE FUNCTION fraiseql_capture.projection_readers(p fraiseql_capture.projections) RETURNS TABLE(reader oid, readable text[])
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'utc'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET lc_monetary TO 'C'
    SET standard_conforming_strings TO 'on'
    SET quote_all_identifiers TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
BEGIN RETURN QUERY
  WITH candidates (oid) AS (
    SELECT (aclexplode(relacl)).grantee FROM pg_class WHERE oid = ANY (p.relations)
    UNION SELECT (aclexplode(attacl)).grantee FROM pg_attribute WHERE attrelid = ANY (p.relations)
    UNION SELECT relowner FROM pg_class WHERE oid = ANY (p.relations)
    UNION SELECT oid FROM pg_roles WHERE rolname = ANY (p.roles)
    EXCEPT SELECT relowner FROM pg_class WHERE oid = p.target
  ),
  -- A view with security_invoker needs the reader's own privileges on what it names. PostgreSQL records no dependency on the
  -- columns of a whole row, so a view that refers to one is taken to need whole relations.
  needed AS (
    SELECT refobjid AS relation, refobjsubid::int2 AS attnum, strpos(ev_action::text, ':varattno 0 ') > 0 AS whole
    FROM pg_class v JOIN pg_rewrite w ON ev_class = v.oid AND ev_type = '1'
    JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = w.oid AND refclassid = 'pg_class'::regclass AND refobjid <> v.oid
    WHERE v.oid = ANY (p.relations) AND refobjid = ANY (p.relations)
    AND EXISTS (SELECT FROM pg_options_to_table(v.reloptions) WHERE option_name = 'security_invoker' AND option_value::boolean)
  )
  SELECT r.oid, array_agg(attname::text ORDER BY attnum)
  FROM candidates r JOIN pg_attribute a ON attrelid = p.relations[1] AND attname = ANY (p.columns)
  WHERE has_column_privilege(r.oid, attrelid, attnum, 'SELECT')
  AND NOT EXISTS (SELECT FROM needed n WHERE NOT CASE
    WHEN whole THEN has_table_privilege(r.oid, relation, 'SELECT')
    WHEN n.attnum = 0 THEN has_any_column_privilege(r.oid, relation, 'SELECT')
    ELSE has_column_privilege(r.oid, relation, n.attnum, 'SELECT') END)
  AND NOT EXISTS (SELECT FROM unnest(p.functions) signature WHERE NOT has_function_privilege(r.oid, to_regprocedure(signature), 'EXECUTE'))
  GROUP BY r.oid;
END $$;


CREATE FUNCTION fraiseql_capture.projection_status() RETURNS TABLE(name text, view text, filled boolean, fault text, rows_plan text, access_plan text)
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'utc'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET lc_monetary TO 'C'
    SET standard_conforming_strings TO 'on'
    SET quote_all_identifiers TO 'off'
    SET jit TO 'off'
    AS $$
  SELECT p.name, p.view, p.filled,
    coalesce(fraiseql_capture.projection_fault(p),
      CASE WHEN fraiseql_capture.projection_access(p) <> p.access_found THEN 'privileges or policies have changed on its table, its view or what the view reads' END),
    p.rows_plan, p.access_plan
  FROM fraiseql_capture.projections p
$$;


CREATE FUNCTION fraiseql_capture.raise_projection_conflict(projection text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE serialization_failure USING MESSAGE = format('could not serialize access due to a concurrent change to the projection %s', projection),
    HINT = format('Retry the transaction, or start it with LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE.',
      (SELECT p.view FROM fraiseql_capture.projections p WHERE p.name = projection));
END $$;


CREATE FUNCTION fraiseql_capture.read(earlier boolean, patience interval) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
#variable_conflict use_variable
DECLARE
  log    jsonb := current_setting('fraiseql_capture.log') || ']';
  target text COLLATE "C";
  one    text;
  rows   text[];
  bytes  int := 0;
  due    timestamptz := clock_timestamp() + patience;
BEGIN
  FOR i IN 1 .. jsonb_array_length(log) - 1 LOOP
    target := CASE WHEN log -> i ->> 1 IS NOT NULL AND NOT (earlier AND (log -> i -> 2)::boolean) THEN log -> i ->> 0 END;
    one := NULL;
    rows[i] := one;
    bytes := bytes + coalesce(octet_length(one), 0);
    IF bytes > 32 * 1024 * 1024 OR clock_timestamp() > due THEN
      RAISE 'the changed rows take more than 32 MiB, or more than % to read', patience;
    END IF;
  END LOOP;
  RETURN array_to_string(rows, ',', 'null');
END $$;


CREATE FUNCTION fraiseql_capture.record_write(name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  isolation text := current_setting('transaction_isolation');
  recorded  text := coalesce(current_setting('fraiseql_capture.written', true), '');
  mine      int := pg_backend_pid() % 128;
  ignore    text;
BEGIN
  IF strpos(recorded, quote_literal(name)) = 0 THEN
    FOR attempt IN 1 .. 128 LOOP
      EXIT WHEN pg_try_advisory_xact_lock(hashtext(name), mine);
      mine := (mine + 1) % 128;
    END LOOP;
    IF isolation = 'serializable' THEN
      UPDATE fraiseql_capture.serializable_writers w SET slot = w.slot WHERE w.projection = name AND w.slot = mine;
    ELSE
      UPDATE fraiseql_capture.writers w SET slot = w.slot WHERE w.projection = name AND w.slot = mine;
    END IF;
    -- If the projection is newer than the snapshot, this is a serialization failure. The row is also missing after a restore of
    -- the schema alone, and then no server reads the table.
    IF NOT FOUND THEN
      INSERT INTO fraiseql_capture.writers VALUES (name, mine) ON CONFLICT DO NOTHING;
    END IF;
    ignore := set_config('fraiseql_capture.written', recorded || quote_literal(name), true);
  END IF;

  IF isolation = 'repeatable read' THEN
    PERFORM fraiseql_capture.check_projection_snapshot(name);
  END IF;
END $$;


CREATE FUNCTION fraiseql_capture."refresh public.tv_item"(ids integer[], created integer[], budget integer DEFAULT NULL::integer) RETURNS void
    LANGUAGE plpgsql
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET bytea_output TO 'hex'
    SET "TimeZone" TO 'UTC'
    AS $$
#variable_conflict use_variable
DECLARE
  stored  int;
  written int;
  ignore  text;
  filling text := coalesce(current_setting('fraiseql_capture.filling', true), '');
BEGIN
  -- Lock the stored rows in order. An id that has none is locked by its value, and the lock's last holder may have stored one.
  IF cardinality(ids) > 0 THEN
    IF cardinality(ids || created) > 1 THEN
      ids := ARRAY(SELECT unnest(ids) EXCEPT SELECT unnest(created));
    END IF;
    PERFORM FROM public.tv_item t WHERE t.id = ANY (ids) ORDER BY t.id FOR NO KEY UPDATE;
    GET DIAGNOSTICS stored = ROW_COUNT;
    IF stored < cardinality(ids) THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tv_item (id)"', ARRAY(
        SELECT wanted.id FROM unnest(ids) wanted (id) WHERE NOT EXISTS (SELECT FROM public.tv_item t WHERE t.id = wanted.id FOR NO KEY UPDATE)), true, true, budget);
      PERFORM FROM public.tv_item t WHERE t.id = ANY (ids) ORDER BY t.id FOR NO KEY UPDATE;
    END IF;
  END IF;
  ignore := fraiseql_capture.record_write('public.tv_item');
  ignore := set_config('fraiseql_capture.filling', 'on', true); -- which lets these writes past the table's guard

  -- This statement has a new snapshot, so it sees the changes of every transaction that the locks have waited for.
  IF stored > 0 AND stored < cardinality(ids) THEN
    -- A row may have changed its id. Its old copy goes first, so that no unique index or other projection meets both.
    DELETE FROM public.tv_item t
    WHERE t.id = ANY (ARRAY(SELECT wanted.id FROM pg_catalog.unnest(ids) wanted (id) WHERE NOT EXISTS (SELECT FROM (SELECT v."id", v."title", v."pages", v."shelf", v."name" FROM public.v_item v WHERE v.id = wanted.id OFFSET 0) v OFFSET 0)));
  END IF;
  ids := ids || created;
  INSERT INTO public.tv_item AS t ("id", "title", "pages", "shelf", "name")
  SELECT v.* FROM pg_catalog.unnest(ids) wanted (id), LATERAL (SELECT v."id", v."title", v."pages", v."shelf", v."name" FROM public.v_item v WHERE v.id = wanted.id OFFSET 0) v
  ON CONFLICT (id) DO UPDATE SET "id" = excluded."id", "title" = excluded."title", "pages" = excluded."pages", "shelf" = excluded."shelf", "name" = excluded."name"
  WHERE pg_catalog.record_image_ne(ROW(t."id", t."title", t."pages", t."shelf", t."name"), ROW(excluded."id", excluded."title", excluded."pages", excluded."shelf", excluded."name"));
  GET DIAGNOSTICS written = ROW_COUNT;
  IF written < pg_catalog.cardinality(ids) THEN
    DELETE FROM public.tv_item t
    WHERE t.id = ANY (ARRAY(SELECT wanted.id FROM pg_catalog.unnest(ids) wanted (id) WHERE NOT EXISTS (SELECT FROM (SELECT v."id", v."title", v."pages", v."shelf", v."name" FROM public.v_item v WHERE v.id = wanted.id OFFSET 0) v OFFSET 0)));
  END IF;
  ignore := set_config('fraiseql_capture.filling', filling, true);
END $$;


CREATE FUNCTION fraiseql_capture.start(patience interval) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  earlier refcursor := 'fraiseql_capture';
  caller  name := current_user;
  log     text := set_config('fraiseql_capture.log', '[0', true);
BEGIN
  OPEN earlier NO SCROLL FOR SELECT caller, fraiseql_capture.read(true, patience);
END $$;


CREATE FUNCTION fraiseql_capture.suspend_projection(projection text, cause text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE fraiseql_capture.projections p SET fault = 'a write was missed: ' || cause WHERE p.name = projection AND p.fault IS NULL;
  IF FOUND THEN
    RAISE WARNING 'the projection % is out of use: %', projection, cause USING HINT = 'Run `fraiseql migrate up`, or apply what `fraiseql sql` prints.';
    PERFORM fraiseql_capture.announce_projections();
  END IF;
END $$;


CREATE FUNCTION fraiseql_capture."truncate public.author"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; 
  BEGIN
    ids := ARRAY(SELECT t."id" FROM public.book t UNION SELECT t.id FROM public.tv_item t);
    PERFORM fraiseql_capture."refresh public.tv_item"(ids, NULL);
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."truncate public.book"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; 
  BEGIN
    ids := ARRAY(SELECT t."id" FROM public.book t UNION SELECT t.id FROM public.tv_item t);
    PERFORM fraiseql_capture."refresh public.tv_item"(ids, NULL);
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."update public.author"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int8[]; keys2 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int8 FROM (SELECT t."id" FROM (
        SELECT t."id", ROW(t."id", t."name")::text COLLATE "C" AS "fraiseql row", -1 AS "fraiseql sign" FROM old_rows t UNION ALL
        SELECT t."id", ROW(t."id", t."name")::text COLLATE "C" AS "fraiseql row", 1 FROM new_rows t
      ) t GROUP BY t."id", t."fraiseql row" HAVING sum(t."fraiseql sign") <> 0) t);
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.book (author)"', keys1, true, true);
      keys2 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t.* FROM public.book t WHERE t."author"::pg_catalog.int4 = ANY (keys1) OFFSET 0) t);
    END IF;
    ids := ids || keys2;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture."refresh public.tv_item"(ids, created);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."update public.book"() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
BEGIN
  -- Keep public.tv_item equal to its view.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t."id" FROM (
        SELECT t."id", ROW(t."author", t."id", t."pages", t."shelf", t."title")::text COLLATE "C" AS "fraiseql row", -1 AS "fraiseql sign" FROM old_rows t UNION ALL
        SELECT t."id", ROW(t."author", t."id", t."pages", t."shelf", t."title")::text COLLATE "C" AS "fraiseql row", 1 FROM new_rows t
      ) t GROUP BY t."id", t."fraiseql row" HAVING sum(t."fraiseql sign") <> 0) t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.book (author)"', ARRAY(SELECT t."author"::pg_catalog.int8 FROM (SELECT t."author", t."id" FROM new_rows t EXCEPT SELECT t."author", t."id" FROM old_rows t) t WHERE (t."author") IS NOT NULL), false, false);
      ignore := fraiseql_capture."refresh public.tv_item"(ids, created);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  WHEN data_exception OR integrity_constraint_violation OR cardinality_violation THEN
    PERFORM fraiseql_capture.check_projection_snapshot('public.tv_item');
    IF (SELECT p.filled AND fraiseql_capture.projection_fault(p) IS NULL FROM fraiseql_capture.projections p WHERE p.name = 'public.tv_item') THEN
      RAISE;
    END IF;
    PERFORM fraiseql_capture.suspend_projection('public.tv_item', SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."verify public.tv_item"() RETURNS TABLE(id text, difference text)
    LANGUAGE plpgsql STABLE
    SET row_security TO 'off'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET extra_float_digits TO '1'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET bytea_output TO 'hex'
    SET "TimeZone" TO 'UTC'
    AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
  SELECT coalesce(v.id, t.id)::text, CASE WHEN t.id IS NULL THEN 'missing' WHEN v.id IS NULL THEN 'extra' ELSE 'different' END
  FROM public.v_item v FULL JOIN public.tv_item t ON t.id = v.id
  WHERE pg_catalog.record_image_ne(ROW(v."id", v."title", v."pages", v."shelf", v."name"), ROW(t."id", t."title", t."pages", t."shelf", t."name"))
  ORDER BY coalesce(v.id, t.id);
END $$;


CREATE TABLE fraiseql_capture."locks public.book (author)" (
);


CREATE TABLE fraiseql_capture."locks public.tv_item (id)" (
);


CREATE TABLE fraiseql_capture.serializable_writers (
    projection text NOT NULL COLLATE pg_catalog."C",
    slot integer NOT NULL
)
WITH (fillfactor='20');


CREATE TABLE fraiseql_capture.writers (
    projection text NOT NULL COLLATE pg_catalog."C",
    slot integer NOT NULL
)
WITH (fillfactor='20');


COMMENT ON TABLE fraiseql_capture.writers IS 'The status of a projection last changed at 2027-01-02 11:23:52.353013+00';


CREATE TABLE public.author (
    id integer NOT NULL,
    name text NOT NULL
);


CREATE TABLE public.book (
    id integer NOT NULL,
    author integer NOT NULL,
    title text NOT NULL,
    pages integer DEFAULT 1 NOT NULL,
    shelf public.shelf DEFAULT 'new'::public.shelf
);


CREATE TABLE public.tv_item (
    id integer NOT NULL,
    title text,
    pages integer,
    shelf public.shelf,
    name text
);


COMMENT ON TABLE public.tv_item IS 'A projection that fraiseql keeps equal to its view. Do not write to it.';


CREATE VIEW public.v_item AS
 SELECT b.id,
    b.title,
    b.pages,
    b.shelf,
    a.name
   FROM (public.book b
     JOIN public.author a ON ((a.id = b.author)));


INSERT INTO fraiseql_capture.projections VALUES ('public.tv_item', 1, 'public.v_item', 'public.tv_item', '{public.v_item,public.author,public.book}', '{public.author,public.book}', '{}', '{}', '{id,title,pages,shelf,name}', '{"tv_item_9d27d016_idx": "title DESC"}', '"pg_catalog", "public", "pg_temp"', '{"fill": "fraiseql_capture.\"fill public.tv_item\"", "verify": "fraiseql_capture.\"verify public.tv_item\"", "refresh": "fraiseql_capture.\"refresh public.tv_item\""}', '78df75c333b0a403', '92ab29a4616e71a8d2e6ce5198e4cce48f0f1c9e2f38084672032ef8340fd7bd', '23e4c8e1793cccbc', 'e1f0780417b3ece1a38c4772862bd6fb3be11f313744b91ad93c47f9c061e2bf', NULL, true, NULL, 3);


INSERT INTO fraiseql_capture.serializable_writers VALUES ('public.tv_item', 105), ('public.tv_item', 3), ('public.tv_item', 123), ('public.tv_item', 107), ('public.tv_item', 61), ('public.tv_item', 8), ('public.tv_item', 33), ('public.tv_item', 52), ('public.tv_item', 125), ('public.tv_item', 41), ('public.tv_item', 56), ('public.tv_item', 44), ('public.tv_item', 85), ('public.tv_item', 74), ('public.tv_item', 115), ('public.tv_item', 73), ('public.tv_item', 72), ('public.tv_item', 45), ('public.tv_item', 78), ('public.tv_item', 47), ('public.tv_item', 22), ('public.tv_item', 102), ('public.tv_item', 112), ('public.tv_item', 117), ('public.tv_item', 32), ('public.tv_item', 75), ('public.tv_item', 34), ('public.tv_item', 114), ('public.tv_item', 15), ('public.tv_item', 59), ('public.tv_item', 55), ('public.tv_item', 54), ('public.tv_item', 60), ('public.tv_item', 80), ('public.tv_item', 121), ('public.tv_item', 48), ('public.tv_item', 89), ('public.tv_item', 76), ('public.tv_item', 122), ('public.tv_item', 111), ('public.tv_item', 83), ('public.tv_item', 96), ('public.tv_item', 77), ('public.tv_item', 10), ('public.tv_item', 79), ('public.tv_item', 36), ('public.tv_item', 68), ('public.tv_item', 31), ('public.tv_item', 14), ('public.tv_item', 37), ('public.tv_item', 90), ('public.tv_item', 104), ('public.tv_item', 51), ('public.tv_item', 38), ('public.tv_item', 101), ('public.tv_item', 66), ('public.tv_item', 64), ('public.tv_item', 91), ('public.tv_item', 16), ('public.tv_item', 63), ('public.tv_item', 43), ('public.tv_item', 127), ('public.tv_item', 26), ('public.tv_item', 84), ('public.tv_item', 17), ('public.tv_item', 21), ('public.tv_item', 12), ('public.tv_item', 9), ('public.tv_item', 35), ('public.tv_item', 62), ('public.tv_item', 25), ('public.tv_item', 71), ('public.tv_item', 92), ('public.tv_item', 7), ('public.tv_item', 42), ('public.tv_item', 27), ('public.tv_item', 81), ('public.tv_item', 97), ('public.tv_item', 13), ('public.tv_item', 98), ('public.tv_item', 58), ('public.tv_item', 4), ('public.tv_item', 99), ('public.tv_item', 94), ('public.tv_item', 23), ('public.tv_item', 113), ('public.tv_item', 93), ('public.tv_item', 6), ('public.tv_item', 116), ('public.tv_item', 24), ('public.tv_item', 86), ('public.tv_item', 67), ('public.tv_item', 95), ('public.tv_item', 30), ('public.tv_item', 110), ('public.tv_item', 46), ('public.tv_item', 108), ('public.tv_item', 65), ('public.tv_item', 53), ('public.tv_item', 18), ('public.tv_item', 50), ('public.tv_item', 28), ('public.tv_item', 126), ('public.tv_item', 124), ('public.tv_item', 19), ('public.tv_item', 70), ('public.tv_item', 109), ('public.tv_item', 88), ('public.tv_item', 103), ('public.tv_item', 5), ('public.tv_item', 57), ('public.tv_item', 0), ('public.tv_item', 100), ('public.tv_item', 120), ('public.tv_item', 39), ('public.tv_item', 1), ('public.tv_item', 29), ('public.tv_item', 2), ('public.tv_item', 11), ('public.tv_item', 82), ('public.tv_item', 106), ('public.tv_item', 20), ('public.tv_item', 119), ('public.tv_item', 118), ('public.tv_item', 87), ('public.tv_item', 40), ('public.tv_item', 69), ('public.tv_item', 49);


INSERT INTO fraiseql_capture.writers VALUES ('public.tv_item', 105), ('public.tv_item', 3), ('public.tv_item', 123), ('public.tv_item', 107), ('public.tv_item', 61), ('public.tv_item', 8), ('public.tv_item', 33), ('public.tv_item', 52), ('public.tv_item', 125), ('public.tv_item', 41), ('public.tv_item', 56), ('public.tv_item', 44), ('public.tv_item', 85), ('public.tv_item', 74), ('public.tv_item', 115), ('public.tv_item', 73), ('public.tv_item', 72), ('public.tv_item', 45), ('public.tv_item', 78), ('public.tv_item', 47), ('public.tv_item', 22), ('public.tv_item', 102), ('public.tv_item', 112), ('public.tv_item', 117), ('public.tv_item', 32), ('public.tv_item', 75), ('public.tv_item', 34), ('public.tv_item', 114), ('public.tv_item', 15), ('public.tv_item', 59), ('public.tv_item', 55), ('public.tv_item', 54), ('public.tv_item', 60), ('public.tv_item', 80), ('public.tv_item', 121), ('public.tv_item', 48), ('public.tv_item', 76), ('public.tv_item', 122), ('public.tv_item', 111), ('public.tv_item', 83), ('public.tv_item', 96), ('public.tv_item', 77), ('public.tv_item', 10), ('public.tv_item', 79), ('public.tv_item', 36), ('public.tv_item', 68), ('public.tv_item', 31), ('public.tv_item', 14), ('public.tv_item', 37), ('public.tv_item', 90), ('public.tv_item', 104), ('public.tv_item', 51), ('public.tv_item', 38), ('public.tv_item', 101), ('public.tv_item', 66), ('public.tv_item', 64), ('public.tv_item', 91), ('public.tv_item', 16), ('public.tv_item', 63), ('public.tv_item', 43), ('public.tv_item', 127), ('public.tv_item', 89), ('public.tv_item', 26), ('public.tv_item', 84), ('public.tv_item', 17), ('public.tv_item', 21), ('public.tv_item', 12), ('public.tv_item', 9), ('public.tv_item', 35), ('public.tv_item', 62), ('public.tv_item', 25), ('public.tv_item', 71), ('public.tv_item', 92), ('public.tv_item', 7), ('public.tv_item', 42), ('public.tv_item', 27), ('public.tv_item', 81), ('public.tv_item', 97), ('public.tv_item', 13), ('public.tv_item', 98), ('public.tv_item', 58), ('public.tv_item', 4), ('public.tv_item', 99), ('public.tv_item', 94), ('public.tv_item', 23), ('public.tv_item', 113), ('public.tv_item', 93), ('public.tv_item', 6), ('public.tv_item', 116), ('public.tv_item', 24), ('public.tv_item', 86), ('public.tv_item', 67), ('public.tv_item', 95), ('public.tv_item', 30), ('public.tv_item', 110), ('public.tv_item', 46), ('public.tv_item', 108), ('public.tv_item', 65), ('public.tv_item', 53), ('public.tv_item', 18), ('public.tv_item', 50), ('public.tv_item', 28), ('public.tv_item', 126), ('public.tv_item', 124), ('public.tv_item', 19), ('public.tv_item', 70), ('public.tv_item', 109), ('public.tv_item', 88), ('public.tv_item', 103), ('public.tv_item', 5), ('public.tv_item', 57), ('public.tv_item', 0), ('public.tv_item', 100), ('public.tv_item', 120), ('public.tv_item', 39), ('public.tv_item', 1), ('public.tv_item', 29), ('public.tv_item', 2), ('public.tv_item', 11), ('public.tv_item', 82), ('public.tv_item', 106), ('public.tv_item', 20), ('public.tv_item', 119), ('public.tv_item', 118), ('public.tv_item', 87), ('public.tv_item', 40), ('public.tv_item', 69), ('public.tv_item', 49);


INSERT INTO public.author VALUES
	(1, 'Ann'),
	(2, 'Bob');


INSERT INTO public.book VALUES
	(1, 1, 'One', 1, 'new'),
	(2, 2, 'Two', 1, 'new'),
	(3, 1, 'Three', 1, 'new');


INSERT INTO public.tv_item VALUES
	(1, 'One', 1, 'new', 'Ann'),
	(2, 'Two', 1, 'new', 'Bob'),
	(3, 'Three', 1, 'new', 'Ann');


ALTER TABLE ONLY fraiseql_capture.projections
    ADD CONSTRAINT projections_pkey PRIMARY KEY (name);


ALTER TABLE ONLY fraiseql_capture.serializable_writers
    ADD CONSTRAINT serializable_writers_pkey PRIMARY KEY (projection, slot);


ALTER TABLE ONLY fraiseql_capture.writers
    ADD CONSTRAINT writers_pkey PRIMARY KEY (projection, slot);


ALTER TABLE ONLY public.author
    ADD CONSTRAINT author_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.book
    ADD CONSTRAINT book_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.tv_item
    ADD CONSTRAINT tv_item_pkey PRIMARY KEY (id);


CREATE INDEX book_author_idx ON public.book USING btree (author);


CREATE INDEX tv_item_9d27d016_idx ON public.tv_item USING btree (title DESC);


CREATE CONSTRAINT TRIGGER check_projection_writers AFTER UPDATE ON fraiseql_capture.serializable_writers DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fraiseql_capture.check_projection_writers();

ALTER TABLE fraiseql_capture.serializable_writers ENABLE ALWAYS TRIGGER check_projection_writers;


CREATE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.author REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."delete public.author"();

ALTER TABLE public.author ENABLE ALWAYS TRIGGER fraiseql_capture_delete;


CREATE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.book REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."delete public.book"();

ALTER TABLE public.book ENABLE ALWAYS TRIGGER fraiseql_capture_delete;


CREATE TRIGGER fraiseql_capture_guard BEFORE INSERT OR DELETE OR UPDATE OR TRUNCATE ON public.tv_item FOR EACH STATEMENT WHEN ((current_setting('fraiseql_capture.filling'::text, true) IS DISTINCT FROM 'on'::text)) EXECUTE FUNCTION fraiseql_capture.guard_projection();


CREATE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.author REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."insert public.author"();

ALTER TABLE public.author ENABLE ALWAYS TRIGGER fraiseql_capture_insert;


CREATE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.book REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."insert public.book"();

ALTER TABLE public.book ENABLE ALWAYS TRIGGER fraiseql_capture_insert;


CREATE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.author FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."truncate public.author"();

ALTER TABLE public.author ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;


CREATE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.book FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."truncate public.book"();

ALTER TABLE public.book ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;


CREATE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.author REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."update public.author"();

ALTER TABLE public.author ENABLE ALWAYS TRIGGER fraiseql_capture_update;


CREATE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.book REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."update public.book"();

ALTER TABLE public.book ENABLE ALWAYS TRIGGER fraiseql_capture_update;


ALTER TABLE ONLY public.book
    ADD CONSTRAINT book_author_fkey FOREIGN KEY (author) REFERENCES public.author(id);


CREATE POLICY fraiseql_1 ON public.tv_item FOR SELECT USING ((pages > 0));


ALTER TABLE public.tv_item ENABLE ROW LEVEL SECURITY;

GRANT USAGE ON SCHEMA fraiseql_capture TO PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.announce_projections() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.check_projection_snapshot(name text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.check_projection_writers() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.check_takeover(target regclass, view regclass) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."delete public.author"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."delete public.book"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."fill public.tv_item"(after text, batch integer, OUT last text, OUT count integer) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.fill_projection(projection text, batch integer) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.guard_projection() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."insert public.author"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."insert public.book"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.install_projection(plan jsonb) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.lock_values(space regclass, keys anyarray, looks_up boolean, exclusive boolean, budget integer) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.make_private(target regclass) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.match_columns(target regclass, view regclass, earlier text[], secured boolean) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.missing_indexes(projection text, "concurrently" boolean) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_access(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_definitions(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_fault(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_readers(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.raise_projection_conflict(projection text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.record_write(name text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."refresh public.tv_item"(ids integer[], created integer[], budget integer) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.suspend_projection(projection text, cause text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.author"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.book"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."update public.author"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."update public.book"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."verify public.tv_item"() FROM PUBLIC;


GRANT SELECT ON TABLE public.tv_item TO PUBLIC;


GRANT SELECT ON TABLE public.v_item TO PUBLIC;


