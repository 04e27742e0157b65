{{- /* What is recorded of each projection, and the functions that say whether it can be read. The table is a stored format. */ -}}

{{- define "state"}}
CREATE TABLE IF NOT EXISTS {{schema}}.projections (
  name        text COLLATE "C" PRIMARY KEY, -- the table, as SQL
  version     int NOT NULL,
  view        text NOT NULL,
  -- A regclass follows its relation through a dump and a restore, but not through DROP and CREATE.
  target      regclass NOT NULL,
  relations   regclass[] NOT NULL,          -- the view, and then the views and tables that it reads
  triggered   regclass[] NOT NULL,          -- the tables that have triggers for it
  functions   text[] NOT NULL,              -- the signatures of the functions that the view calls
  roles       text[] NOT NULL,              -- those in [auth]
  columns     text[] NOT NULL,
  indexes     jsonb NOT NULL,               -- each declared index by its name: a column list, or USING and all that follows
  search_path text NOT NULL,                -- for those indexes
  routines    jsonb NOT NULL,               -- the names of its functions refresh, fill and verify
  -- Digests of what the compiler decided, and of the definitions that the database had, for the rows and for access to them.
  rows_plan      text NOT NULL,
  rows_found     text NOT NULL,
  access_plan    text NOT NULL,
  access_found   text NOT NULL,
  fault       text,                         -- why a write may have been missed
  filled      boolean NOT NULL,
  filled_to   text,                         -- the last id of the last batch, while it is being filled
  filled_rows bigint NOT NULL
);

-- Returns a digest of every definition that decides what rows a projection's view has.
CREATE OR REPLACE FUNCTION {{schema}}.projection_definitions(p {{schema}}.projections) RETURNS text
LANGUAGE plpgsql STABLE {{template "printing"}} {{template "planning"}} AS {{render "projection_definitions" . | body}};

-- Returns the columns that each role may read of the view, and so of the table. Role 0 is PUBLIC.
CREATE OR REPLACE FUNCTION {{schema}}.projection_readers(p {{schema}}.projections) RETURNS TABLE (reader oid, readable text[])
LANGUAGE plpgsql STABLE {{template "printing"}} {{template "planning"}} AS {{render "projection_readers" . | body}};

-- Returns a digest of everything that decides who gets which rows, from the view and from the table.
CREATE OR REPLACE FUNCTION {{schema}}.projection_access(p {{schema}}.projections) RETURNS text
LANGUAGE plpgsql STABLE {{template "printing"}} {{template "planning"}} AS {{render "projection_access" . | body}};

-- Returns why the table's rows may differ from the view's, or NULL.
CREATE OR REPLACE FUNCTION {{schema}}.projection_fault(p {{schema}}.projections) RETURNS text
LANGUAGE plpgsql STABLE {{template "printing"}} {{template "planning"}} AS {{render "projection_fault" . | body}};

-- A server reads a projection only if it is filled and has no fault.
CREATE OR REPLACE FUNCTION {{schema}}.projection_status()
RETURNS TABLE (name text, view text, filled boolean, fault text, rows_plan text, access_plan text)
LANGUAGE sql STABLE SECURITY DEFINER {{template "printing"}} AS {{render "projection_status" . | body}};

-- Servers look at the status again when anything in the catalog changes. This changes something.
CREATE OR REPLACE FUNCTION {{schema}}.announce_projections() RETURNS void
LANGUAGE plpgsql AS $$ BEGIN
  EXECUTE format('COMMENT ON TABLE {{schema}}.writers IS %L', 'The status of a projection last changed at ' || pg_catalog.clock_timestamp());
END $$;

-- Takes a projection out of use until the script is applied again. A trigger calls it in place of failing a write, when a
-- migration has dropped or renamed something that the trigger reads.
CREATE OR REPLACE FUNCTION {{schema}}.suspend_projection(projection text, cause text) RETURNS void
LANGUAGE plpgsql AS {{render "suspend_projection" . | body}};

-- Returns whether a projection's view has the definitions that it was installed for. It is declared IMMUTABLE so that PostgreSQL
-- calls it only while it plans a statement, which it does again whenever a view or function in that statement is replaced.
CREATE OR REPLACE FUNCTION {{schema}}.projection_is_unchanged(projection text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS {{render "projection_is_unchanged" . | body}};

-- Records that rows are being computed from other definitions, so that the fault outlasts a return to the earlier ones.
-- It always returns true.
CREATE OR REPLACE FUNCTION {{schema}}.suspend_changed_projection(projection text) RETURNS boolean
LANGUAGE plpgsql AS {{render "suspend_changed_projection" . | body}};
{{end}}

{{- define "printing"}}SET search_path = pg_catalog, pg_temp SET TimeZone = UTC SET DateStyle = ISO SET IntervalStyle = postgres
SET extra_float_digits = 1 SET bytea_output = hex SET lc_monetary = 'C' SET standard_conforming_strings = on SET quote_all_identifiers = off SET jit = off
{{- end}}

{{- /* The status calls these functions for every projection. Each is planned once, and finds its few catalog rows by index. */}}
{{- define "planning"}}SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off{{end}}

{{- define "projection_definitions"}}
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
END {{end}}

{{- define "projection_readers"}}
BEGIN RETURN QUERY {{- template "readers"}};
END {{end}}

{{- /* The query of projection_readers. It reads the fields target, relations, columns, functions and roles of a record p. */}}
{{- define "readers"}}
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
  GROUP BY r.oid
{{- end}}

{{- define "projection_access"}}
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
    SELECT concat_ws(' ', reader::regrole, readable) FROM {{schema}}.projection_readers(p)
    UNION ALL
    SELECT concat_ws(' ', attname, grantee::regrole, privilege_type)
    FROM (SELECT NULL::name, relacl FROM pg_class WHERE oid = p.target
          UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid = p.target AND NOT attisdropped) acls (attname, acl), aclexplode(acl)
    WHERE grantee <> (SELECT relowner FROM pg_class WHERE oid = p.target)
  ) parts (part));
END {{end}}

{{- define "projection_fault"}}
BEGIN RETURN (
  SELECT CASE
    WHEN p.version > {{version}} THEN 'it was made by a newer fraiseql'
    WHEN p.fault IS NOT NULL THEN p.fault
    WHEN to_regclass(p.name) IS DISTINCT FROM p.target THEN 'its table has been dropped or renamed'
    WHEN to_regclass(p.view) IS DISTINCT FROM p.relations[1]
      OR EXISTS (SELECT FROM unnest(p.relations || p.triggered) relation WHERE NOT EXISTS (SELECT FROM pg_class WHERE oid = relation))
      THEN 'its view, or something that the view reads, has been dropped'
    WHEN {{schema}}.projection_definitions(p) <> p.rows_found
      THEN 'its view, or a view, function, enum or set of partitions that the view reads, has changed'
    ELSE coalesce(
      (SELECT format('the table %s lacks one of its triggers, or has it disabled', relation) FROM unnest(p.triggered) relation
       WHERE 4 > (SELECT count(*) FROM pg_trigger JOIN pg_proc f ON f.oid = tgfoid
                  WHERE tgrelid = relation AND tgenabled = 'A' AND strpos(prosrc, p.routines ->> 'refresh') > 0)
       LIMIT 1),
      (SELECT 'the trigger that refuses writes to its table is missing or disabled'
       WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = p.target AND tgname = '{{schema}}_guard' AND tgenabled IN ('O', 'A'))))
  END);
END {{end}}

{{- define "projection_status"}}
  SELECT p.name, p.view, p.filled,
    coalesce({{schema}}.projection_fault(p),
      CASE WHEN {{schema}}.projection_access(p) <> p.access_found THEN 'privileges or policies have changed on its table, its view or what the view reads' END),
    p.rows_plan, p.access_plan
  FROM {{schema}}.projections p
{{end}}

{{- define "projection_is_unchanged"}}
BEGIN
  RETURN NOT EXISTS (
    SELECT FROM {{schema}}.projections p WHERE p.name = projection AND p.fault IS NULL AND {{schema}}.projection_definitions(p) <> p.rows_found);
END {{end}}

{{- define "suspend_changed_projection"}}
BEGIN
  -- The plan that calls this may have been made under an old snapshot, so the definitions are compared again.
  PERFORM {{schema}}.suspend_projection(p.name, 'its view, or something that the view reads, had changed') FROM {{schema}}.projections p
  WHERE p.name = projection AND p.fault IS NULL AND {{schema}}.projection_definitions(p) <> p.rows_found;
  RETURN true;
END {{end}}

{{- define "suspend_projection"}}
BEGIN
  UPDATE {{schema}}.projections p SET fault = 'a write was missed: ' || cause WHERE p.name = projection AND p.fault IS NULL;
  IF FOUND THEN
    RAISE WARNING 'the projection % is out of use: %', projection, cause USING HINT = 'Run `fraiseql migrate up`, or apply what `fraiseql sql` prints.';
    PERFORM {{schema}}.announce_projections();
  END IF;
END {{end}}
