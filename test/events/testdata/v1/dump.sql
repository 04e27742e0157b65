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


CREATE SCHEMA fraiseql_system;


CREATE TYPE public.mutation_response AS (
	status text,
	message text,
	entity_id text,
	entity_type text,
	entity jsonb,
	updated_fields text[],
	cascade jsonb,
	metadata jsonb
);


CREATE TYPE public.order_status AS ENUM (
    'open',
    'paid',
    'on hold'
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


CREATE FUNCTION fraiseql_capture."delete public.tb_customer"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int8[]; keys2 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."pk"::pg_catalog.int8 FROM written t);
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tb_order (fk_customer)"', keys1, true, true);
      keys2 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t.* FROM public.tb_order t WHERE t."fk_customer"::pg_catalog.int4 = ANY (keys1) OFFSET 0) t);
    END IF;
    ids := ids || keys2;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."delete public.tb_line"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."order_id"::pg_catalog.int4 FROM written t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."delete public.tb_order"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM written t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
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


CREATE FUNCTION fraiseql_capture."insert public.tb_customer"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int8[]; keys2 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."pk"::pg_catalog.int8 FROM written t);
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tb_order (fk_customer)"', keys1, true, true);
      keys2 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t.* FROM public.tb_order t WHERE t."fk_customer"::pg_catalog.int4 = ANY (keys1) OFFSET 0) t);
    END IF;
    ids := ids || keys2;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."insert public.tb_line"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."order_id"::pg_catalog.int4 FROM written t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."insert public.tb_order"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM written t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tb_order (fk_customer)"', ARRAY(SELECT t."fk_customer"::pg_catalog.int8 FROM written t WHERE (t."fk_customer") IS NOT NULL), false, false);
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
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
    AS $$SELECT '{"version":1,"sources":{},"tables":{},"definitions":{"postgres":14,"digests":{"public.tb_customer":"b286a0701fe2a839","public.tb_line":"b286a0701fe2a839","public.tb_order":"b286a0701fe2a839","public.v_customer":"437b825e3314ea99","public.v_line":"67b1fe8d96780b61","public.v_order":"7add7655364b7ebd"}}}'$$;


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


CREATE FUNCTION fraiseql_capture.projection_is_unchanged(projection text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  RETURN NOT EXISTS (
    SELECT FROM fraiseql_capture.projections p WHERE p.name = projection AND p.fault IS NULL AND fraiseql_capture.projection_definitions(p) <> p.rows_found);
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
DECLARE
  -- A source that events follow has its writers recorded too, under its own name.
  view text := (SELECT p.view FROM fraiseql_capture.projections p WHERE p.name = projection);
BEGIN
  RAISE serialization_failure USING
    MESSAGE = concat('could not serialize access due to a concurrent change to ', CASE WHEN view IS NOT NULL THEN 'the projection ' END, projection),
    HINT = format('Retry the transaction, or start it with LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE.', coalesce(view, projection));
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


CREATE FUNCTION fraiseql_capture.suspend_changed_projection(projection text) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
  -- The plan that calls this may have been made under an old snapshot, so the definitions are compared again.
  PERFORM fraiseql_capture.suspend_projection(p.name, 'its view, or something that the view reads, had changed') FROM fraiseql_capture.projections p
  WHERE p.name = projection AND p.fault IS NULL AND fraiseql_capture.projection_definitions(p) <> p.rows_found;
  RETURN true;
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


CREATE FUNCTION fraiseql_capture."truncate public.tb_customer"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; 
  BEGIN
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
      RAISE feature_not_supported USING MESSAGE = format('TRUNCATE of %s needs READ COMMITTED, since events follow its rows', TG_TABLE_NAME);
    END IF;
    ids := ARRAY(SELECT t."id"::text FROM public.tb_order t UNION ALL SELECT t.id FROM fraiseql_events.entities t WHERE t.type = 'Order');
    IF cardinality(ids) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."truncate public.tb_line"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; 
  BEGIN
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
      RAISE feature_not_supported USING MESSAGE = format('TRUNCATE of %s needs READ COMMITTED, since events follow its rows', TG_TABLE_NAME);
    END IF;
    ids := ARRAY(SELECT t."id"::text FROM public.tb_order t UNION ALL SELECT t.id FROM fraiseql_events.entities t WHERE t.type = 'Order');
    IF cardinality(ids) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."truncate public.tb_order"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; 
  BEGIN
    IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
      RAISE feature_not_supported USING MESSAGE = format('TRUNCATE of %s needs READ COMMITTED, since events follow its rows', TG_TABLE_NAME);
    END IF;
    ids := ARRAY(SELECT t."id"::text FROM public.tb_order t UNION ALL SELECT t.id FROM fraiseql_events.entities t WHERE t.type = 'Order');
    IF cardinality(ids) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."update public.tb_customer"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int8[]; keys2 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."pk"::pg_catalog.int8 FROM (SELECT t."pk" FROM (
        SELECT t."pk", ROW(t."email", t."id", t."note", t."pk")::text COLLATE "C" AS "fraiseql row", -1 AS "fraiseql sign" FROM old_rows t UNION ALL
        SELECT t."pk", ROW(t."email", t."id", t."note", t."pk")::text COLLATE "C" AS "fraiseql row", 1 FROM new_rows t
      ) t GROUP BY t."pk", t."fraiseql row" HAVING sum(t."fraiseql sign") <> 0) t);
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tb_order (fk_customer)"', keys1, true, true);
      keys2 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t.* FROM public.tb_order t WHERE t."fk_customer"::pg_catalog.int4 = ANY (keys1) OFFSET 0) t);
    END IF;
    ids := ids || keys2;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."update public.tb_line"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."order_id"::pg_catalog.int4 FROM (SELECT t."order_id" FROM (
        SELECT t."order_id", ROW(t."order_id")::text COLLATE "C" AS "fraiseql row", -1 AS "fraiseql sign" FROM old_rows t UNION ALL
        SELECT t."order_id", ROW(t."order_id")::text COLLATE "C" AS "fraiseql row", 1 FROM new_rows t
      ) t GROUP BY t."order_id", t."fraiseql row" HAVING sum(t."fraiseql sign") <> 0) t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_capture."update public.tb_order"() RETURNS trigger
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
  -- Find the rows of public.v_order that may have changed.
  DECLARE
    ids pg_catalog.int4[]; created pg_catalog.int4[]; ignore text; keys1 pg_catalog.int4[];
  BEGIN
    keys1 := ARRAY(SELECT t."id"::pg_catalog.int4 FROM (SELECT t."id" FROM (
        SELECT t."id", ROW(t."fk_customer", t."id", t."status", t."total")::text COLLATE "C" AS "fraiseql row", -1 AS "fraiseql sign" FROM old_rows t UNION ALL
        SELECT t."id", ROW(t."fk_customer", t."id", t."status", t."total")::text COLLATE "C" AS "fraiseql row", 1 FROM new_rows t
      ) t GROUP BY t."id", t."fraiseql row" HAVING sum(t."fraiseql sign") <> 0) t);
    ids := ids || keys1;
    IF cardinality(keys1) > 0 THEN
      ignore := fraiseql_capture.lock_values('fraiseql_capture."locks public.tb_order (fk_customer)"', ARRAY(SELECT t."fk_customer"::pg_catalog.int8 FROM (SELECT t."fk_customer", t."id" FROM new_rows t EXCEPT SELECT t."fk_customer", t."id" FROM old_rows t) t WHERE (t."fk_customer") IS NOT NULL), false, false);
      ignore := fraiseql_capture.record_write('public.v_order');
      PERFORM fraiseql_events.note('Order', ids::text[]);
    END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_events.carry_over(stored jsonb, latest jsonb, old_fields jsonb, new_fields jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  IF jsonb_typeof(old_fields) <> 'object' OR jsonb_typeof(new_fields) <> 'object' OR old_fields = new_fields THEN
    RETURN stored;
  END IF;
  RETURN CASE jsonb_typeof(stored)
    WHEN 'array' THEN (
      SELECT coalesce(jsonb_agg(fraiseql_events.carry_over(item, latest -> (n::int - 1), old_fields, new_fields) ORDER BY n), '[]')
      FROM jsonb_array_elements(stored) WITH ORDINALITY items (item, n))
    WHEN 'object' THEN (
      SELECT coalesce(jsonb_object_agg(key, CASE
        WHEN NOT old_fields ? key THEN latest -> key
        WHEN old_fields -> key = value THEN stored -> key
        ELSE fraiseql_events.carry_over(stored -> key, latest -> key, old_fields -> key, value) END), '{}')
      FROM jsonb_each(new_fields))
    ELSE stored END;
END $$;


CREATE FUNCTION fraiseql_events.compare() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
DECLARE
  change fraiseql_events.changes;
  place  tid := nullif(current_setting('fraiseql_events.last_change', true), '');
  id     text;
  ids0 text[];
BEGIN
  -- The first run takes the rows of all later statements too, so that each entity is compared once and locks are taken in order.
  -- A row that the setting does not lead to still gets a run of its own.
  DELETE FROM fraiseql_events.changes c WHERE c.ctid = NEW.ctid RETURNING c.* INTO change;
  WHILE change.ids IS NOT NULL LOOP
    IF change.type = 'Order' THEN
      FOREACH id IN ARRAY change.ids LOOP
        ids0 := array_append(ids0, id);
      END LOOP;
    END IF;
    EXIT WHEN place IS NULL OR place = NEW.ctid;
    DELETE FROM fraiseql_events.changes c WHERE c.ctid = place RETURNING c.* INTO change;
    place := change.previous;
  END LOOP;
  IF ids0 IS NOT NULL THEN
    PERFORM fraiseql_events."compare Order"(ids0);
  END IF;
  RETURN NULL;
END $$;


CREATE FUNCTION fraiseql_events."compare Order"(ids text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET bytea_output TO 'hex'
    SET "TimeZone" TO 'UTC'
    AS $$
#variable_conflict use_variable
DECLARE
  -- A database that is restored on another server can meet a transaction's id again, but not at the same time.
  writer    text := pg_current_xact_id() || ' ' || extract(epoch FROM now());
  wanted    pg_catalog.int8;
  held      tid[];
  stored    fraiseql_events.entities;
  earlier   jsonb;
  entity    jsonb;
  is_there  boolean;
  operation text;
  jobs      bigint[];
BEGIN
  ids := ARRAY(SELECT DISTINCT i.id FROM unnest(ids) i (id) WHERE i.id IS NOT NULL ORDER BY 1);
  WITH locked AS (
    INSERT INTO fraiseql_events.locks AS l SELECT DISTINCT hashtextextended('Order' || ':' || i.id, 0) FROM unnest(ids) i (id) ORDER BY 1
    RETURNING l.ctid AS place)
  SELECT array_agg(locked.place) INTO held FROM locked;
  DELETE FROM fraiseql_events.locks l WHERE l.ctid = ANY (held);

  BEGIN
    FOREACH wanted IN ARRAY ids LOOP
      SELECT * INTO stored FROM fraiseql_events.entities e WHERE e.type = 'Order' AND e.id = wanted::text;
      entity := (SELECT (jsonb_build_object('id', t1.data->'id', 'status', t1.data->'status', 'total', t1.data->'total', 'buyer', (SELECT CASE jsonb_typeof(t2.value) WHEN 'object' THEN (jsonb_build_object('id', t2.value->'id', 'email', t2.value->'email')) ELSE t2.value END FROM (SELECT t1.data->'buyer' OFFSET 0) t2 (value)), 'line_count', t1.data->'line_count', '#fk_customer', t1."fk_customer"::text)) FROM (SELECT t1.data#>'{}' AS data, t1."fk_customer", t1."id" FROM public.v_order t1 WHERE t1."id" = wanted LIMIT 1) t1);
      earlier := stored.state;
      IF stored.writer = writer THEN
        DELETE FROM fraiseql_events.river_job j WHERE j.id = ANY (stored.jobs);
        earlier := stored.earlier;
      END IF;

      is_there := entity IS NOT NULL;
      operation := CASE WHEN earlier IS NOT NULL THEN CASE WHEN is_there THEN 'UPDATED' ELSE 'DELETED' END WHEN is_there THEN 'CREATED' END;
      entity := coalesce(entity, earlier);
      jobs := '{}';
      IF operation = ANY (ARRAY['CREATED', 'UPDATED', 'DELETED']::text[]) AND (operation <> 'UPDATED' OR entity <> earlier) THEN
        jobs := jobs || fraiseql_events.enqueue('webhook_9be4d6ff4220bfd4', 'changed', 'Order:' || wanted::text, operation, '{"type":"Order","fields":[{"name":"id","type":"ID"},{"name":"status","type":"Status","values":{"on hold":"ON_HOLD","open":"open","paid":"paid"}},{"name":"sum","type":"Decimal"}]}',
          (jsonb_build_object('id', entity->'id', 'status', entity->'status', 'sum', entity->'total')));
      END IF;

      -- A state is written even if it is the same. Above READ COMMITTED, that fails if it has been changed, deleted or inserted
      -- since the snapshot. INSERT with ON CONFLICT would not do for all three, since it takes no notice of a deleted row.
      IF NOT is_there THEN
        DELETE FROM fraiseql_events.entities e WHERE e.type = 'Order' AND e.id = wanted::text;
      ELSIF stored.id IS NOT NULL THEN
        UPDATE fraiseql_events.entities e SET state = entity, writer = writer, earlier = earlier, jobs = jobs
        WHERE e.type = 'Order' AND e.id = wanted::text;
      ELSE
        INSERT INTO fraiseql_events.entities VALUES ('Order', wanted, entity, writer, earlier, jobs) ON CONFLICT DO NOTHING;
      END IF;
    END LOOP;
  EXCEPTION WHEN transaction_rollback OR lock_not_available OR insufficient_resources THEN
    RAISE;
  WHEN OTHERS THEN
    PERFORM fraiseql_events.fail('the changes to Order', SQLSTATE, SQLERRM);
  END;
END $$;


CREATE FUNCTION fraiseql_events.enqueue(queue text, event text, key text, operation text, shape text, data jsonb) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_variable
DECLARE
  event_id uuid := gen_random_uuid();
  at       timestamptz := clock_timestamp();
  context  text := current_setting('fraiseql.trace', true);
  job      bigint;
BEGIN
  -- River indexes every member of args, so the payload and its shape are strings.
  INSERT INTO fraiseql_events.river_job AS j (kind, queue, created_at, scheduled_at, metadata, args) VALUES ('fraiseql_event', queue, at, at,
    CASE WHEN context <> '' THEN jsonb_build_object('traceparent', left(context, 55), 'tracestate', substr(context, 57, 512)) ELSE '{}' END,
    jsonb_build_object('version', 1, 'id', event_id, 'type', event, 'key', coalesce(key, event_id::text), 'operation', operation,
      'shape', shape, 'data', coalesce(data::text, 'null')))
  RETURNING j.id INTO job;
  RETURN job;
END $$;


CREATE FUNCTION fraiseql_events.fail(subject text, code text, message text) RETURNS void
    LANGUAGE plpgsql
    SET client_min_messages TO 'warning'
    AS $$
DECLARE
  is_misfit boolean := left(code, 2) IN ('42', '3F');
BEGIN
  IF NOT is_misfit THEN
    RAISE LOG 'cannot record %: % (SQLSTATE %)', subject, message, code;
    message := 'reading an entity failed, and the log of PostgreSQL has the cause';
  END IF;
  IF subject LIKE 'the changes %'
  AND (is_misfit OR current_setting('fraiseql.migrating', true) = 'on' AND pg_has_role(session_user, current_user, 'MEMBER')) THEN
    -- An older snapshot could show a row that a script has since deleted.
    IF current_setting('transaction_isolation') LIKE 'read %' THEN
      IF EXISTS (SELECT FROM fraiseql_events.missed m WHERE m.subject = fail.subject) THEN
        RETURN;
      END IF;
    END IF;
    INSERT INTO fraiseql_events.missed VALUES (subject, message);
    RAISE WARNING '% will give their events when the script of change capture is applied: %', subject, message;
    RETURN;
  END IF;
  RAISE internal_error USING MESSAGE = format('cannot record %s: %s', subject, message),
    HINT = 'If the schema has changed, `fraiseql validate` says what to do.';
END $$;


CREATE FUNCTION fraiseql_events.faults() RETURNS TABLE(cause text, fix text)
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  recorded text[] := ARRAY(SELECT subject FROM fraiseql_events.installed);
  script   text := 'run `fraiseql migrate up`, or apply what `fraiseql sql` prints';
  culprit  text;
BEGIN
  IF 'the event changed' = ANY (recorded) THEN
    culprit := fraiseql_events.unreadable(ARRAY['public.v_order']::text[], true);
    RETURN QUERY SELECT format('%s cannot be recorded as the role %s: %s', 'the event changed', current_user, culprit),
      'let that role read the rows; under FORCE ROW LEVEL SECURITY it needs BYPASSRLS' WHERE culprit IS NOT NULL;
  END IF;
  IF 'the event placed' = ANY (recorded) THEN
    culprit := fraiseql_events.unreadable(ARRAY['public.v_customer', 'public.v_order']::text[], false);
    RETURN QUERY SELECT format('%s cannot be recorded as the role %s: %s', 'the event placed', current_user, culprit),
      'let that role read the rows; under FORCE ROW LEVEL SECURITY it needs BYPASSRLS or a policy for SELECT' WHERE culprit IS NOT NULL;
  END IF;
  culprit := CASE WHEN EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'fraiseql_events.changes'::regclass AND tgenabled = 'A') THEN (SELECT name FROM unnest(ARRAY['public.tb_customer', 'public.tb_line', 'public.tb_order']::text[]) name
    WHERE (SELECT count(*) FROM pg_trigger WHERE tgrelid = to_regclass(name) AND tgenabled = 'A' AND tgname ~ '^fraiseql_capture_(insert|update|delete|truncate)$') < 4 LIMIT 1) ELSE 'fraiseql_events.changes' END;
  IF 'the changes to Order' = ANY (recorded) AND culprit IS NOT NULL THEN
    RETURN QUERY SELECT format('%s are not all noticed, since %s lacks a trigger or has it disabled', 'the changes to Order', culprit), script;
  END IF;
  RETURN QUERY SELECT DISTINCT ON (m.subject) format('some of %s have given no events yet: %s', m.subject, m.cause), script
  FROM fraiseql_events.missed m WHERE m.subject = ANY (recorded) ORDER BY m.subject;
END $_$;


CREATE FUNCTION fraiseql_events.forget(subjects text[] DEFAULT '{}'::text[], functions text[] DEFAULT '{}'::text[], types text[] DEFAULT '{}'::text[]) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET client_min_messages TO 'warning'
    AS $$
DECLARE
  routine   record;
  forgotten boolean;
BEGIN
  DELETE FROM fraiseql_events.installed WHERE subject <> ALL (subjects);
  forgotten := FOUND;
  DELETE FROM fraiseql_events.missed WHERE subject <> ALL (subjects);
  FOR routine IN
    SELECT oid::regprocedure AS signature, proname, prosrc FROM pg_proc
    WHERE pronamespace = 'fraiseql_events'::regnamespace AND proname ~ '^(record|compare|store) ' AND proname <> ALL (functions)
    OR types = '{}' AND pronamespace = to_regnamespace('fraiseql_capture') AND strpos(prosrc, 'fraiseql_events.note(') > 0
  LOOP
    IF routine.proname !~ '^record ' THEN
      EXECUTE format('DROP FUNCTION %s CASCADE', routine.signature); -- with its triggers
      DELETE FROM fraiseql_events.entities WHERE type <> ALL (types);
      forgotten := true;
    ELSIF routine.prosrc <> '' THEN
      -- Servers that still run the earlier artifact go on calling it.
      EXECUTE format('CREATE OR REPLACE FUNCTION fraiseql_events.%I(entity_id text, result text) RETURNS void LANGUAGE sql AS %L', routine.proname, '');
    END IF;
  END LOOP;
  RETURN forgotten;
END $$;


CREATE FUNCTION fraiseql_events.manifest() RETURNS text
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$SELECT coalesce(jsonb_object_agg(subject, digests), '{}')::text FROM fraiseql_events.installed$$;


CREATE FUNCTION fraiseql_events.note(type text, ids text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  last text := nullif(current_setting('fraiseql_events.last_change', true), '');
BEGIN
  IF cardinality(ids) > 0 THEN
    SET CONSTRAINTS fraiseql_events.compare DEFERRED;
    INSERT INTO fraiseql_events.changes AS c VALUES (type, ids, last::tid) RETURNING c.ctid INTO last;
    last := set_config('fraiseql_events.last_change', last, true);
  END IF;
END $$;


CREATE FUNCTION fraiseql_events.protect() RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  item record;
BEGIN
  FOR item IN
    WITH servers AS (SELECT oid FROM pg_roles WHERE rolname = ANY (ARRAY(SELECT role FROM fraiseql_events.servers))),
    events AS (SELECT oid FROM pg_namespace WHERE nspname = 'fraiseql_events'),
    objects (subject, name, acl, owner, needed) AS (
      SELECT 'the events', 'TABLE ' || oid::regclass, relacl, relowner,
        CASE WHEN relname !~ '^river_' THEN NULL WHEN relkind = 'S' THEN 'USAGE' ELSE 'SELECT, INSERT, UPDATE, DELETE' END
      FROM pg_class WHERE relnamespace = (TABLE events) AND relkind IN ('r', 'S')
      UNION ALL
      SELECT 'the events', 'FUNCTION ' || oid::regprocedure, coalesce(proacl, acldefault('f', proowner)), proowner,
        CASE WHEN proname ~ '^record ' THEN 'EXECUTE' END
      FROM pg_proc WHERE pronamespace = (TABLE events) AND proname !~ '^(river_|manifest$|faults$)'
      UNION ALL
      SELECT 'the audit log', 'FUNCTION ' || oid::regprocedure, coalesce(proacl, acldefault('f', proowner)), proowner, 'EXECUTE'
      FROM pg_proc WHERE false AND pronamespace = to_regnamespace('fraiseql_audit') AND proname IN ('record', 'prune'))
    SELECT DISTINCT subject, role, false AS granted, format('REVOKE ALL ON %s FROM %s CASCADE', name, role) AS statement
    FROM objects, aclexplode(acl), coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC') role
    WHERE grantee <> owner AND (needed IS NULL OR grantee NOT IN (TABLE servers))
    UNION ALL
    SELECT subject, server.oid::regrole::text, true, format('GRANT %s ON %s TO %s', needed, name, server.oid::regrole)
    FROM objects, servers server WHERE needed IS NOT NULL AND server.oid <> owner
    AND (SELECT count(*) FROM aclexplode(acl) WHERE grantee = server.oid AND grantor = owner AND strpos(needed, privilege_type) > 0)
      < cardinality(string_to_array(needed, ','))
  LOOP
    EXECUTE item.statement;
  END LOOP;
  GRANT EXECUTE ON FUNCTION fraiseql_events.manifest, fraiseql_events.faults, fraiseql_events.river_job_state_in_bitmask TO PUBLIC;
END $_$;


CREATE FUNCTION fraiseql_events."record placed"(entity_id text, result text) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
#variable_conflict use_variable
DECLARE
  wanted  pg_catalog.int8;
  entity  jsonb;
  key     text;
  held    tid;
  payload jsonb;
  job     bigint;
BEGIN
  BEGIN
    wanted := coalesce(entity_id, result::jsonb ->> 'id');
  EXCEPTION WHEN data_exception THEN
    NULL; -- no entity has that id
  END;
  key := 'Order:' || wanted::text;
  IF key IS NOT NULL THEN
    INSERT INTO fraiseql_events.locks AS l VALUES (hashtextextended(key, 0)) RETURNING l.ctid INTO held;
    DELETE FROM fraiseql_events.locks l WHERE l.ctid = held;
  END IF;
  BEGIN
    payload := (SELECT (jsonb_build_object('id', t3.data->'id', 'customer', (SELECT (jsonb_build_object('email', t4.data->'email')) FROM (SELECT t4.data#>'{}' AS data, t4."id", t4."pk" FROM public.v_customer t4 WHERE t4."pk" = t3."fk_customer" ORDER BY t4."id" LIMIT 1) t4))) FROM (SELECT t3.data#>'{}' AS data, t3."fk_customer", t3."id" FROM public.v_order t3 WHERE t3."id" = wanted LIMIT 1) t3);
    IF payload IS NULL THEN
      -- The entity has been deleted, so all that is known of it is what the function returned.
      entity := nullif(result::jsonb, 'null');
      IF wanted IS NOT NULL THEN
        entity := jsonb_build_object('id', wanted) || coalesce(entity, '{}');
      END IF;
      payload := CASE jsonb_typeof(entity) WHEN 'object' THEN (jsonb_build_object('id', entity->'id', 'customer', (SELECT (jsonb_build_object('email', t1.data->'email')) FROM (SELECT t1.data#>'{}' AS data, t1."id", t1."pk" FROM public.v_customer t1 WHERE t1."pk" = (SELECT t2."fk_customer" FROM (SELECT t2.data#>'{}' AS data, t2."fk_customer", t2."id" FROM public.v_order t2 WHERE t2."id" = (entity->>'id')::pg_catalog.int8 LIMIT 1) t2) ORDER BY t1."id" LIMIT 1) t1))) END;
    END IF;
  EXCEPTION WHEN transaction_rollback OR lock_not_available OR insufficient_resources THEN
    RAISE;
  WHEN OTHERS THEN
    PERFORM fraiseql_events.fail('the event placed', SQLSTATE, SQLERRM);
  END;
  job := fraiseql_events.enqueue('handlers', 'placed', key, NULL, '{"type":"Order","fields":[{"name":"__typename"},{"name":"id","type":"ID"},{"name":"customer","type":"Customer","fields":[{"name":"email","type":"String"}]}]}', payload);
END $$;


CREATE FUNCTION fraiseql_events."store Order"() RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET extra_float_digits TO '1'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'on'
    SET jit TO 'off'
    SET "DateStyle" TO 'iso'
    SET "IntervalStyle" TO 'postgres'
    SET bytea_output TO 'hex'
    SET "TimeZone" TO 'UTC'
    AS $$
#variable_conflict use_variable
DECLARE
  old_fields jsonb := (SELECT i.digests ->> 'fields' FROM fraiseql_events.installed i WHERE i.subject = 'the changes to Order');
  new_fields jsonb := '{"#fk_customer":null,"buyer":{"email":null,"id":null},"id":null,"line_count":null,"status":null,"total":null}';
  differing  text[];
BEGIN
  DELETE FROM fraiseql_events.missed m WHERE m.subject = 'the changes to Order';
  BEGIN
    PERFORM count(e.id::pg_catalog.int8) FROM fraiseql_events.entities e WHERE e.type = 'Order';
  EXCEPTION WHEN data_exception THEN
    RAISE WARNING 'the ids of % are now of another type, so its entities are stored again without events', 'Order';
    old_fields := NULL;
  END;
  IF old_fields IS NULL THEN
    DELETE FROM fraiseql_events.entities e WHERE e.type = 'Order';
    INSERT INTO fraiseql_events.entities (type, id, state)
    SELECT 'Order', s.* FROM (SELECT t1."id"::text, (jsonb_build_object('id', t1.data->'id', 'status', t1.data->'status', 'total', t1.data->'total', 'buyer', (SELECT CASE jsonb_typeof(t2.value) WHEN 'object' THEN (jsonb_build_object('id', t2.value->'id', 'email', t2.value->'email')) ELSE t2.value END FROM (SELECT t1.data->'buyer' OFFSET 0) t2 (value)), 'line_count', t1.data->'line_count', '#fk_customer', t1."fk_customer"::text)) FROM (SELECT t1.data#>'{}' AS data, t1."fk_customer", t1."id" FROM public.v_order t1 OFFSET 0) t1) s (id, state) WHERE s.id IS NOT NULL ON CONFLICT DO NOTHING;
    RETURN;
  END IF;

  IF old_fields <> new_fields THEN
    UPDATE fraiseql_events.entities e SET state = fraiseql_events.carry_over(e.state, s.state, old_fields, new_fields), writer = NULL
    FROM (SELECT t1."id"::text, (jsonb_build_object('id', t1.data->'id', 'status', t1.data->'status', 'total', t1.data->'total', 'buyer', (SELECT CASE jsonb_typeof(t2.value) WHEN 'object' THEN (jsonb_build_object('id', t2.value->'id', 'email', t2.value->'email')) ELSE t2.value END FROM (SELECT t1.data->'buyer' OFFSET 0) t2 (value)), 'line_count', t1.data->'line_count', '#fk_customer', t1."fk_customer"::text)) FROM (SELECT t1.data#>'{}' AS data, t1."fk_customer", t1."id" FROM public.v_order t1 OFFSET 0) t1) s (id, state) WHERE e.type = 'Order' AND e.id = s.id COLLATE "C";
  END IF;
  FOR differing IN
    SELECT array_agg(d.id) FROM (
      SELECT coalesce(e.id, s.id COLLATE "C"), row_number() OVER () / 10000 FROM (SELECT t1."id"::text, (jsonb_build_object('id', t1.data->'id', 'status', t1.data->'status', 'total', t1.data->'total', 'buyer', (SELECT CASE jsonb_typeof(t2.value) WHEN 'object' THEN (jsonb_build_object('id', t2.value->'id', 'email', t2.value->'email')) ELSE t2.value END FROM (SELECT t1.data->'buyer' OFFSET 0) t2 (value)), 'line_count', t1.data->'line_count', '#fk_customer', t1."fk_customer"::text)) FROM (SELECT t1.data#>'{}' AS data, t1."fk_customer", t1."id" FROM public.v_order t1 OFFSET 0) t1) s (id, state)
      FULL JOIN (SELECT * FROM fraiseql_events.entities e WHERE e.type = 'Order') e ON e.id = s.id COLLATE "C"
      WHERE e.state IS DISTINCT FROM s.state) d (id, batch)
    GROUP BY d.batch
  LOOP
    PERFORM fraiseql_events."compare Order"(differing);
  END LOOP;
END $$;


CREATE FUNCTION fraiseql_events.unreadable(relations text[], every_row boolean) RETURNS text
    LANGUAGE plpgsql
    SET row_security TO 'on'
    SET lock_timeout TO '100'
    AS $$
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
END $$;


CREATE FUNCTION fraiseql_events.versions(OUT format integer, OUT river integer) RETURNS record
    LANGUAGE sql
    AS $$SELECT 1, 8$$;


CREATE FUNCTION fraiseql_system.answer_key(p_key bytea, p_part integer, p_answer text) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  BEGIN
    UPDATE fraiseql_system.idempotency SET answers[p_part] = p_answer WHERE key = p_key;
    DELETE FROM fraiseql_system.idempotency WHERE key = ANY (ARRAY(
      SELECT key FROM fraiseql_system.idempotency WHERE expires_at < now() AND key <> p_key ORDER BY expires_at LIMIT 8 FOR UPDATE SKIP LOCKED));
  END $$;


CREATE FUNCTION fraiseql_system.claim_key(p_key bytea, p_request bytea, p_part integer, p_ttl interval, OUT same boolean, OUT answer text) RETURNS record
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  BEGIN
    DELETE FROM fraiseql_system.idempotency WHERE key = p_key AND expires_at < now();
    INSERT INTO fraiseql_system.idempotency AS i (key, request, expires_at) VALUES (p_key, p_request, now() + p_ttl)
    ON CONFLICT (key) DO UPDATE SET request = i.request
    RETURNING i.request = p_request, CASE WHEN i.request = p_request THEN i.answers[p_part] END INTO same, answer;
  END $$;


CREATE FUNCTION public.cascade_created(typename text, id anycompatible, entity jsonb) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('updated', jsonb_build_array(
    jsonb_build_object('__typename', typename, 'id', id, 'operation', 'CREATED', 'entity', entity)))
$$;


CREATE FUNCTION public.cascade_deleted(typename text, id anycompatible, entity jsonb DEFAULT NULL::jsonb) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('deleted', jsonb_build_array(
    jsonb_build_object('__typename', typename, 'id', id, 'operation', 'DELETED', 'entity', entity, 'deletedAt', now())))
$$;


CREATE FUNCTION public.cascade_invalidate(query_name text, strategy text DEFAULT 'INVALIDATE'::text, scope text DEFAULT 'EXACT'::text, arguments jsonb DEFAULT NULL::jsonb) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(
    jsonb_build_object('query_name', query_name, 'strategy', strategy, 'scope', scope, 'arguments', arguments)))
$$;


CREATE FUNCTION public.cascade_invalidate_by(query_name text, fields text[]) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(jsonb_build_object('query_name', query_name, 'fields', fields)))
$$;


CREATE FUNCTION public.cascade_invalidate_field(field text, fields text[] DEFAULT NULL::text[]) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(jsonb_build_object('scope', 'ALL', 'field', field, 'fields', fields)))
$$;


CREATE FUNCTION public.cascade_merge(VARIADIC cascades jsonb[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  given   jsonb;
  entries jsonb;
  updated jsonb[];
  others  jsonb[];
  merged  jsonb;
BEGIN
  -- Whatever builds a jsonb first makes a tree of all that it holds, at ten times the size. So the updated entries, which
  -- have the entities, are set aside and go through that once.
  FOREACH given IN ARRAY coalesce(cascades, '{}') LOOP
    entries := nullif(given -> 'updated', 'null');
    IF entries IS NOT NULL THEN
      FOR i IN 0 .. CASE jsonb_typeof(entries) WHEN 'array' THEN jsonb_array_length(entries) - 1 ELSE 0 END LOOP
        updated := array_append(updated, coalesce(entries -> i, entries));
      END LOOP;
      given := given - 'updated';
    END IF;
    IF given NOT IN ('{}', 'null') THEN
      others := array_append(others, given);
    END IF;
  END LOOP;

  IF others IS NOT NULL THEN
    WITH section AS (
      SELECT part.n, s.key, s.value
      FROM unnest(others) WITH ORDINALITY AS part(value, n), jsonb_each(part.value) AS s
      WHERE s.value <> 'null'
    )
    SELECT jsonb_object_agg(key, value) INTO merged FROM (
      SELECT s.key, jsonb_agg(item.value ORDER BY s.n, item.n) AS value
      FROM section AS s, jsonb_array_elements('[]'::jsonb || s.value) WITH ORDINALITY AS item(value, n)
      WHERE s.key <> 'metadata'
      GROUP BY s.key
      UNION ALL
      SELECT s.key, jsonb_object_agg(m.key, m.value ORDER BY m.key = 'truncated' AND m.value = 'true', s.n)
      FROM section AS s, jsonb_each(CASE jsonb_typeof(s.value) WHEN 'object' THEN s.value END) AS m
      WHERE s.key = 'metadata'
      GROUP BY s.key
    ) AS sections;
  END IF;
  IF updated IS NULL THEN
    RETURN merged;
  END IF;
  RETURN jsonb_build_object('updated', updated, 'deleted', coalesce(merged -> 'deleted', '[]'),
      'invalidations', coalesce(merged -> 'invalidations', '[]'), 'metadata', coalesce(merged -> 'metadata', '{}'))
    || coalesce(merged - '{deleted,invalidations,metadata}'::text[], '{}');
END $$;


CREATE FUNCTION public.cascade_updated(typename text, id anycompatible, entity jsonb) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('updated', jsonb_build_array(
    jsonb_build_object('__typename', typename, 'id', id, 'operation', 'UPDATED', 'entity', entity)))
$$;


CREATE FUNCTION public.field_error(field text, code text, message text) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('field', field, 'code', code, 'message', message)
$$;


CREATE FUNCTION public.fn_cancel_order(id integer) RETURNS public.mutation_response
    LANGUAGE plpgsql
    AS $$
DECLARE
  r mutation_response;
BEGIN
  r.entity := (SELECT v.data FROM v_order v WHERE v.id = fn_cancel_order.id);
  DELETE FROM tb_order o WHERE o.id = fn_cancel_order.id;
  r.status := 'deleted';
  r.entity_id := id;
  RETURN r;
END $$;


CREATE FUNCTION public.fn_place_order(id integer, outcome text DEFAULT 'success'::text) RETURNS public.mutation_response
    LANGUAGE plpgsql
    AS $$
DECLARE
  r mutation_response;
BEGIN
  INSERT INTO tb_order AS o VALUES (fn_place_order.id, 1, 'open', 10) ON CONFLICT ON CONSTRAINT tb_order_pkey DO UPDATE SET total = o.total + 1;
  r.status := outcome;
  r.entity_id := id;
  RETURN r;
END $$;


CREATE FUNCTION public.mutation_failure(class text, message text DEFAULT NULL::text, OUT response public.mutation_response) RETURNS public.mutation_response
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  response.status := 'failed:' || regexp_replace(coalesce(class, 'error'), '^failed:', '', 'i');
  response.message := message;
END $$;


CREATE FUNCTION public.mutation_failure(class text, message text, VARIADIC errors jsonb[], OUT response public.mutation_response) RETURNS public.mutation_response
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  response.status := 'failed:' || regexp_replace(coalesce(class, 'error'), '^failed:', '', 'i');
  response.message := message;
  response.metadata := jsonb_build_object('errors', to_jsonb(array_remove(coalesce(errors, '{}'), NULL)));
END $$;


CREATE FUNCTION public.mutation_noop(message text DEFAULT NULL::text, entity_id anycompatible DEFAULT NULL::text, entity jsonb DEFAULT NULL::jsonb, OUT response public.mutation_response) RETURNS public.mutation_response
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  response.status := 'noop';
  response.message := message;
  response.entity_id := entity_id;
  response.entity := entity;
END $$;


CREATE FUNCTION public.mutation_success(message text DEFAULT NULL::text, entity_id anycompatible DEFAULT NULL::text, entity jsonb DEFAULT NULL::jsonb, updated_fields text[] DEFAULT NULL::text[], cascade jsonb DEFAULT NULL::jsonb, metadata jsonb DEFAULT NULL::jsonb, OUT response public.mutation_response) RETURNS public.mutation_response
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  response.status := 'success';
  response.message := message;
  response.entity_id := entity_id;
  response.entity := entity;
  response.updated_fields := updated_fields;
  response.cascade := cascade;
  response.metadata := metadata;
END $$;


CREATE FUNCTION public.mutation_typed_error(status text, message text DEFAULT NULL::text, fields jsonb DEFAULT NULL::jsonb, OUT response public.mutation_response) RETURNS public.mutation_response
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  response.status := 'failed:' || regexp_replace(coalesce(status, 'error'), '^failed:', '', 'i');
  response.message := message;
  response.metadata := fields;
END $$;


CREATE TABLE fraiseql_capture."locks public.tb_order (fk_customer)" (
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


CREATE UNLOGGED TABLE fraiseql_events.changes (
    type text NOT NULL,
    ids text[] NOT NULL,
    previous tid
);


CREATE TABLE fraiseql_events.entities (
    type text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    state jsonb NOT NULL,
    writer text,
    earlier jsonb,
    jobs bigint[]
)
WITH (fillfactor='80');


CREATE TABLE fraiseql_events.installed (
    subject text NOT NULL COLLATE pg_catalog."C",
    digests jsonb NOT NULL
);


CREATE UNLOGGED TABLE fraiseql_events.locks (
    hash bigint NOT NULL
);


CREATE TABLE fraiseql_events.missed (
    subject text NOT NULL COLLATE pg_catalog."C",
    cause text NOT NULL
);


CREATE TABLE fraiseql_events.servers (
    role name NOT NULL
);


CREATE TABLE fraiseql_system.idempotency (
    key bytea NOT NULL,
    request bytea NOT NULL,
    answers text[] DEFAULT '{}'::text[] NOT NULL,
    expires_at timestamp with time zone NOT NULL
);


COMMENT ON TABLE fraiseql_system.idempotency IS 'fraiseql format 1';


CREATE TABLE public.tb_customer (
    pk integer NOT NULL,
    id integer NOT NULL,
    email text NOT NULL,
    note text
);


CREATE SEQUENCE public.tb_customer_pk_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.tb_customer_pk_seq OWNED BY public.tb_customer.pk;


CREATE TABLE public.tb_line (
    id integer NOT NULL,
    order_id integer NOT NULL,
    sku text NOT NULL
);


CREATE SEQUENCE public.tb_line_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.tb_line_id_seq OWNED BY public.tb_line.id;


CREATE TABLE public.tb_order (
    id integer NOT NULL,
    fk_customer integer NOT NULL,
    status public.order_status DEFAULT 'open'::public.order_status NOT NULL,
    total numeric DEFAULT 0 NOT NULL,
    note text
);


CREATE VIEW public.v_customer AS
 SELECT tb_customer.id,
    tb_customer.pk,
    jsonb_build_object('id', tb_customer.id, 'email', tb_customer.email) AS data
   FROM public.tb_customer;


CREATE VIEW public.v_line AS
 SELECT tb_line.id,
    tb_line.order_id,
    tb_line.sku
   FROM public.tb_line;


CREATE VIEW public.v_order AS
 SELECT o.id,
    o.fk_customer,
    jsonb_build_object('id', o.id, 'status', o.status, 'total', o.total, 'buyer', jsonb_build_object('id', c.id, 'email', c.email, 'note', c.note), 'line_count', ( SELECT count(*) AS count
           FROM public.tb_line l
          WHERE (l.order_id = o.id))) AS data
   FROM (public.tb_order o
     JOIN public.tb_customer c ON ((c.pk = o.fk_customer)));


ALTER TABLE ONLY public.tb_customer ALTER COLUMN pk SET DEFAULT nextval('public.tb_customer_pk_seq'::regclass);


ALTER TABLE ONLY public.tb_line ALTER COLUMN id SET DEFAULT nextval('public.tb_line_id_seq'::regclass);


INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 119);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 124);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 48);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 42);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 80);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 125);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 30);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 91);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 43);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 116);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 46);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 7);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 110);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 85);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 127);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 90);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 24);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 60);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 29);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 86);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 15);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 120);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 62);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 105);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 88);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 40);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 81);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 76);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 70);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 9);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 73);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 39);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 115);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 109);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 18);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 61);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 117);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 45);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 22);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 65);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 111);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 98);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 35);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 31);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 6);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 41);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 87);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 51);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 16);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 32);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 56);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 95);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 79);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 94);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 25);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 8);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 53);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 55);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 101);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 64);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 63);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 93);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 114);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 103);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 13);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 36);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 75);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 99);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 113);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 38);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 74);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 123);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 84);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 100);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 72);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 14);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 0);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 78);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 33);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 68);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 69);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 71);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 10);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 1);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 19);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 67);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 50);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 59);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 27);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 58);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 77);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 20);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 104);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 89);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 21);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 121);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 11);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 23);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 118);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 49);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 112);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 4);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 47);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 17);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 97);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 5);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 57);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 2);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 28);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 92);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 66);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 82);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 44);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 122);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 96);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 26);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 102);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 107);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 34);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 106);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 108);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 52);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 54);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 37);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 12);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 3);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 126);
INSERT INTO fraiseql_capture.serializable_writers (projection, slot) VALUES ('public.v_order', 83);


INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 119);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 124);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 48);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 42);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 80);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 125);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 30);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 91);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 43);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 116);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 46);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 7);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 110);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 85);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 127);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 90);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 24);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 60);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 29);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 86);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 15);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 120);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 62);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 105);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 88);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 81);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 76);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 70);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 9);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 73);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 40);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 39);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 115);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 109);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 18);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 61);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 117);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 45);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 22);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 65);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 111);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 98);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 35);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 31);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 6);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 41);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 87);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 51);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 16);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 32);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 56);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 95);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 79);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 94);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 25);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 8);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 53);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 55);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 101);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 64);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 63);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 93);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 114);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 103);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 13);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 36);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 75);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 99);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 113);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 38);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 74);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 123);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 84);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 100);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 72);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 14);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 0);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 78);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 33);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 68);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 69);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 71);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 10);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 1);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 19);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 67);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 50);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 59);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 27);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 58);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 77);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 20);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 104);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 89);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 21);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 121);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 11);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 23);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 118);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 49);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 112);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 4);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 47);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 17);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 97);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 5);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 57);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 2);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 28);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 92);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 66);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 82);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 44);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 122);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 96);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 26);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 102);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 107);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 34);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 106);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 108);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 52);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 54);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 37);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 12);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 3);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 126);
INSERT INTO fraiseql_capture.writers (projection, slot) VALUES ('public.v_order', 83);


INSERT INTO fraiseql_events.entities (type, id, state, writer, earlier, jobs) VALUES ('Order', '1', '{"id": 1, "buyer": {"id": 1, "email": "ann@example.com"}, "total": 19.90, "status": "open", "line_count": 0, "#fk_customer": "1"}', '745 1798900594.758935', NULL, '{1}');
INSERT INTO fraiseql_events.entities (type, id, state, writer, earlier, jobs) VALUES ('Order', '2', '{"id": 2, "buyer": {"id": 1, "email": "ann@example.com"}, "total": 19.90, "status": "open", "line_count": 0, "#fk_customer": "1"}', '748 1798900594.770972', NULL, '{2}');
INSERT INTO fraiseql_events.entities (type, id, state, writer, earlier, jobs) VALUES ('Order', '3', '{"id": 3, "buyer": {"id": 1, "email": "ann@example.com"}, "total": 19.90, "status": "on hold", "line_count": 0, "#fk_customer": "1"}', '760 1798900594.845414', '{"id": 3, "buyer": {"id": 1, "email": "ann@example.com"}, "total": 19.90, "status": "open", "line_count": 0, "#fk_customer": "1"}', '{4}');
INSERT INTO fraiseql_events.entities (type, id, state, writer, earlier, jobs) VALUES ('Order', '4', '{"id": 4, "buyer": {"id": 1, "email": "ann@example.com"}, "total": 10, "status": "open", "line_count": 0, "#fk_customer": "1"}', '766 1798900595.204785', NULL, '{5}');


INSERT INTO fraiseql_events.installed (subject, digests) VALUES ('the changes to Order', '{"digest": "effc1b6303bbd7f6", "fields": "{\"#fk_customer\":null,\"buyer\":{\"email\":null,\"id\":null},\"id\":null,\"line_count\":null,\"status\":null,\"total\":null}", "routes": "3452674bbde316ce"}');
INSERT INTO fraiseql_events.installed (subject, digests) VALUES ('the event changed', '{"type": "Order", "digest": "a0215be2b5e2d472"}');
INSERT INTO fraiseql_events.installed (subject, digests) VALUES ('the event placed', '{"type": "Order", "digest": "7be8a5677f157310"}');


INSERT INTO fraiseql_events.river_job (id, state, attempt, max_attempts, attempted_at, created_at, finalized_at, scheduled_at, priority, args, attempted_by, errors, kind, metadata, queue, tags, unique_key, unique_states) VALUES (1, 'completed', 1, 25, '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', 1, '{"id": "4840966b-43df-4f69-9c7c-15a3f87f854c", "key": "Order:1", "data": "{\"id\": 1, \"sum\": 19.90, \"status\": \"open\"}", "type": "changed", "shape": "{\"type\":\"Order\",\"fields\":[{\"name\":\"id\",\"type\":\"ID\"},{\"name\":\"status\",\"type\":\"Status\",\"values\":{\"on hold\":\"ON_HOLD\",\"open\":\"open\",\"paid\":\"paid\"}},{\"name\":\"sum\",\"type\":\"Decimal\"}]}", "version": 1, "operation": "CREATED"}', '{server}', NULL, 'fraiseql_event', '{}', 'webhook_9be4d6ff4220bfd4', '{}', NULL, NULL);
INSERT INTO fraiseql_events.river_job (id, state, attempt, max_attempts, attempted_at, created_at, finalized_at, scheduled_at, priority, args, attempted_by, errors, kind, metadata, queue, tags, unique_key, unique_states) VALUES (2, 'cancelled', 1, 25, '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', 1, '{"id": "d4cf474c-af55-4f31-9758-87e6cf57c87e", "key": "Order:2", "data": "{\"id\": 2, \"sum\": 19.90, \"status\": \"open\"}", "type": "changed", "shape": "{\"type\":\"Order\",\"fields\":[{\"name\":\"id\",\"type\":\"ID\"},{\"name\":\"status\",\"type\":\"Status\",\"values\":{\"on hold\":\"ON_HOLD\",\"open\":\"open\",\"paid\":\"paid\"}},{\"name\":\"sum\",\"type\":\"Decimal\"}]}", "version": 1, "operation": "CREATED"}', '{server}', '{"{\"at\": \"2026-01-02T03:04:05+00:00\", \"error\": \"JobCancelError: the webhook replied with status 410\", \"trace\": \"\", \"attempt\": 1}"}', 'fraiseql_event', '{}', 'webhook_9be4d6ff4220bfd4', '{}', NULL, NULL);
INSERT INTO fraiseql_events.river_job (id, state, attempt, max_attempts, attempted_at, created_at, finalized_at, scheduled_at, priority, args, attempted_by, errors, kind, metadata, queue, tags, unique_key, unique_states) VALUES (3, 'retryable', 1, 25, '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', NULL, '2026-01-02 03:04:05+00', 1, '{"id": "9215a759-940b-4710-baa4-4b27c0af2d83", "key": "Order:3", "data": "{\"id\": 3, \"sum\": 19.90, \"status\": \"open\"}", "type": "changed", "shape": "{\"type\":\"Order\",\"fields\":[{\"name\":\"id\",\"type\":\"ID\"},{\"name\":\"status\",\"type\":\"Status\",\"values\":{\"on hold\":\"ON_HOLD\",\"open\":\"open\",\"paid\":\"paid\"}},{\"name\":\"sum\",\"type\":\"Decimal\"}]}", "version": 1, "operation": "CREATED"}', '{server}', '{"{\"at\": \"2026-01-02T03:04:05+00:00\", \"error\": \"the webhook replied with status 503\", \"trace\": \"\", \"attempt\": 1}"}', 'fraiseql_event', '{}', 'webhook_9be4d6ff4220bfd4', '{}', NULL, NULL);
INSERT INTO fraiseql_events.river_job (id, state, attempt, max_attempts, attempted_at, created_at, finalized_at, scheduled_at, priority, args, attempted_by, errors, kind, metadata, queue, tags, unique_key, unique_states) VALUES (4, 'scheduled', 0, 25, '2026-01-02 03:04:05+00', '2026-01-02 03:04:05+00', NULL, '3026-01-02 03:04:05+00', 1, '{"id": "32d27948-4fe8-470d-85d9-8cf81d984eb7", "key": "Order:3", "data": "{\"id\": 3, \"sum\": 19.90, \"status\": \"on hold\"}", "type": "changed", "shape": "{\"type\":\"Order\",\"fields\":[{\"name\":\"id\",\"type\":\"ID\"},{\"name\":\"status\",\"type\":\"Status\",\"values\":{\"on hold\":\"ON_HOLD\",\"open\":\"open\",\"paid\":\"paid\"}},{\"name\":\"sum\",\"type\":\"Decimal\"}]}", "version": 1, "operation": "UPDATED"}', '{server}', NULL, 'fraiseql_event', '{"snoozes": 1}', 'webhook_9be4d6ff4220bfd4', '{}', NULL, NULL);
INSERT INTO fraiseql_events.river_job (id, state, attempt, max_attempts, attempted_at, created_at, finalized_at, scheduled_at, priority, args, attempted_by, errors, kind, metadata, queue, tags, unique_key, unique_states) VALUES (5, 'available', 0, 25, NULL, '2026-01-02 03:04:05+00', NULL, '2026-01-02 03:04:05+00', 1, '{"id": "e0ac96f4-7b4a-4cad-94c7-6e82f9b03882", "key": "Order:4", "data": "{\"id\": 4, \"sum\": 10, \"status\": \"open\"}", "type": "changed", "shape": "{\"type\":\"Order\",\"fields\":[{\"name\":\"id\",\"type\":\"ID\"},{\"name\":\"status\",\"type\":\"Status\",\"values\":{\"on hold\":\"ON_HOLD\",\"open\":\"open\",\"paid\":\"paid\"}},{\"name\":\"sum\",\"type\":\"Decimal\"}]}", "version": 1, "operation": "CREATED"}', NULL, NULL, 'fraiseql_event', '{}', 'webhook_9be4d6ff4220bfd4', '{}', NULL, NULL);
INSERT INTO fraiseql_events.river_job (id, state, attempt, max_attempts, attempted_at, created_at, finalized_at, scheduled_at, priority, args, attempted_by, errors, kind, metadata, queue, tags, unique_key, unique_states) VALUES (6, 'available', 0, 25, NULL, '2026-01-02 03:04:05+00', NULL, '2026-01-02 03:04:05+00', 1, '{"id": "42006dea-ce20-4b12-af1d-c511587c0450", "key": "Order:4", "data": "{\"id\": 4, \"customer\": {\"email\": \"ann@example.com\"}}", "type": "placed", "shape": "{\"type\":\"Order\",\"fields\":[{\"name\":\"__typename\"},{\"name\":\"id\",\"type\":\"ID\"},{\"name\":\"customer\",\"type\":\"Customer\",\"fields\":[{\"name\":\"email\",\"type\":\"String\"}]}]}", "version": 1, "operation": null}', NULL, NULL, 'fraiseql_event', '{}', 'handlers', '{}', NULL, NULL);


INSERT INTO public.tb_customer (pk, id, email, note) VALUES (1, 1, 'ann@example.com', NULL);
INSERT INTO public.tb_customer (pk, id, email, note) VALUES (2, 2, 'bob@example.com', NULL);


INSERT INTO public.tb_order (id, fk_customer, status, total, note) VALUES (1, 1, 'open', 19.90, NULL);
INSERT INTO public.tb_order (id, fk_customer, status, total, note) VALUES (2, 1, 'open', 19.90, NULL);
INSERT INTO public.tb_order (id, fk_customer, status, total, note) VALUES (3, 1, 'on hold', 19.90, NULL);
INSERT INTO public.tb_order (id, fk_customer, status, total, note) VALUES (4, 1, 'open', 10, NULL);


SELECT pg_catalog.setval('fraiseql_events.river_job_id_seq', 6, true);


SELECT pg_catalog.setval('public.tb_customer_pk_seq', 2, true);


SELECT pg_catalog.setval('public.tb_line_id_seq', 1, false);


ALTER TABLE ONLY fraiseql_capture.projections
    ADD CONSTRAINT projections_pkey PRIMARY KEY (name);


ALTER TABLE ONLY fraiseql_capture.serializable_writers
    ADD CONSTRAINT serializable_writers_pkey PRIMARY KEY (projection, slot);


ALTER TABLE ONLY fraiseql_capture.writers
    ADD CONSTRAINT writers_pkey PRIMARY KEY (projection, slot);


ALTER TABLE ONLY fraiseql_events.entities
    ADD CONSTRAINT entities_pkey PRIMARY KEY (type, id);


ALTER TABLE ONLY fraiseql_events.installed
    ADD CONSTRAINT installed_pkey PRIMARY KEY (subject);


ALTER TABLE ONLY fraiseql_events.locks
    ADD CONSTRAINT locks_pkey PRIMARY KEY (hash);


ALTER TABLE ONLY fraiseql_events.servers
    ADD CONSTRAINT servers_pkey PRIMARY KEY (role);


ALTER TABLE ONLY fraiseql_system.idempotency
    ADD CONSTRAINT idempotency_pkey PRIMARY KEY (key);


ALTER TABLE ONLY public.tb_customer
    ADD CONSTRAINT tb_customer_id_key UNIQUE (id);


ALTER TABLE ONLY public.tb_customer
    ADD CONSTRAINT tb_customer_pkey PRIMARY KEY (pk);


ALTER TABLE ONLY public.tb_line
    ADD CONSTRAINT tb_line_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.tb_order
    ADD CONSTRAINT tb_order_pkey PRIMARY KEY (id);


CREATE INDEX river_job_order ON fraiseql_events.river_job USING btree (queue, ((args ->> 'key'::text)), id) WHERE (finalized_at IS NULL);


CREATE INDEX idempotency_expires_at ON fraiseql_system.idempotency USING btree (expires_at);


CREATE INDEX tb_line_order_id_idx ON public.tb_line USING btree (order_id);


CREATE INDEX tb_order_fk_customer_idx ON public.tb_order USING btree (fk_customer);


CREATE CONSTRAINT TRIGGER check_projection_writers AFTER UPDATE ON fraiseql_capture.serializable_writers DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fraiseql_capture.check_projection_writers();

ALTER TABLE fraiseql_capture.serializable_writers ENABLE ALWAYS TRIGGER check_projection_writers;


CREATE CONSTRAINT TRIGGER compare AFTER INSERT ON fraiseql_events.changes DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fraiseql_events.compare();

ALTER TABLE fraiseql_events.changes ENABLE ALWAYS TRIGGER compare;


CREATE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_customer REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."delete public.tb_customer"();

ALTER TABLE public.tb_customer ENABLE ALWAYS TRIGGER fraiseql_capture_delete;


CREATE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_line REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."delete public.tb_line"();

ALTER TABLE public.tb_line ENABLE ALWAYS TRIGGER fraiseql_capture_delete;


CREATE TRIGGER fraiseql_capture_delete AFTER DELETE ON public.tb_order REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."delete public.tb_order"();

ALTER TABLE public.tb_order ENABLE ALWAYS TRIGGER fraiseql_capture_delete;


CREATE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_customer REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."insert public.tb_customer"();

ALTER TABLE public.tb_customer ENABLE ALWAYS TRIGGER fraiseql_capture_insert;


CREATE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_line REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."insert public.tb_line"();

ALTER TABLE public.tb_line ENABLE ALWAYS TRIGGER fraiseql_capture_insert;


CREATE TRIGGER fraiseql_capture_insert AFTER INSERT ON public.tb_order REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."insert public.tb_order"();

ALTER TABLE public.tb_order ENABLE ALWAYS TRIGGER fraiseql_capture_insert;


CREATE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_customer FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."truncate public.tb_customer"();

ALTER TABLE public.tb_customer ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;


CREATE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_line FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."truncate public.tb_line"();

ALTER TABLE public.tb_line ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;


CREATE TRIGGER fraiseql_capture_truncate AFTER TRUNCATE ON public.tb_order FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."truncate public.tb_order"();

ALTER TABLE public.tb_order ENABLE ALWAYS TRIGGER fraiseql_capture_truncate;


CREATE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_customer REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."update public.tb_customer"();

ALTER TABLE public.tb_customer ENABLE ALWAYS TRIGGER fraiseql_capture_update;


CREATE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_line REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."update public.tb_line"();

ALTER TABLE public.tb_line ENABLE ALWAYS TRIGGER fraiseql_capture_update;


CREATE TRIGGER fraiseql_capture_update AFTER UPDATE ON public.tb_order REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fraiseql_capture."update public.tb_order"();

ALTER TABLE public.tb_order ENABLE ALWAYS TRIGGER fraiseql_capture_update;


ALTER TABLE ONLY public.tb_line
    ADD CONSTRAINT tb_line_order_id_fkey FOREIGN KEY (order_id) REFERENCES public.tb_order(id) ON DELETE CASCADE;


ALTER TABLE ONLY public.tb_order
    ADD CONSTRAINT tb_order_fk_customer_fkey FOREIGN KEY (fk_customer) REFERENCES public.tb_customer(pk) ON DELETE CASCADE;


GRANT USAGE ON SCHEMA fraiseql_capture TO PUBLIC;


GRANT USAGE ON SCHEMA fraiseql_events TO PUBLIC;


GRANT USAGE ON SCHEMA fraiseql_system TO PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.announce_projections() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.check_projection_snapshot(name text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.check_projection_writers() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.check_takeover(target regclass, view regclass) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_customer"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_line"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."delete public.tb_order"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.fill_projection(projection text, batch integer) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.guard_projection() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_customer"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_line"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."insert public.tb_order"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.install_projection(plan jsonb) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.lock_values(space regclass, keys anyarray, looks_up boolean, exclusive boolean, budget integer) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.make_private(target regclass) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.match_columns(target regclass, view regclass, earlier text[], secured boolean) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.missing_indexes(projection text, "concurrently" boolean) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_access(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_definitions(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_fault(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_is_unchanged(projection text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.projection_readers(p fraiseql_capture.projections) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.raise_projection_conflict(projection text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.record_write(name text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.suspend_changed_projection(projection text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture.suspend_projection(projection text, cause text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_customer"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_line"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."truncate public.tb_order"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_customer"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_line"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_capture."update public.tb_order"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.carry_over(stored jsonb, latest jsonb, old_fields jsonb, new_fields jsonb) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.compare() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events."compare Order"(ids text[]) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.enqueue(queue text, event text, key text, operation text, shape text, data jsonb) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.fail(subject text, code text, message text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.forget(subjects text[], functions text[], types text[]) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.note(type text, ids text[]) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.protect() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events."record placed"(entity_id text, result text) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events."store Order"() FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.unreadable(relations text[], every_row boolean) FROM PUBLIC;


REVOKE ALL ON FUNCTION fraiseql_events.versions(OUT format integer, OUT river integer) FROM PUBLIC;
