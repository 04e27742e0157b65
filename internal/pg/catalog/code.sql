-- Returns all SQL that is stored in the database and could read a setting, as one JSON array of catalog.Code.
--
-- Printing is slow, so an expression is printed only if it calls current_setting (the OIDs 2077 and 3294) or a function of the user's.
-- The text of any other view just selects from the relations that it reads. Functions of extensions are left out, unless they
-- mention "jwt".
WITH pattern(calls) AS (VALUES (':funcid (2077|3294|\d{5,}) ')),
of_relation(relation, label, text, roles) AS (
  SELECT polrelid, pg_catalog.format('the policy %I on %s', polname, polrelid::pg_catalog.regclass),
    'SELECT ' || pg_catalog.concat_ws(', ', pg_catalog.pg_get_expr(polqual, polrelid), pg_catalog.pg_get_expr(polwithcheck, polrelid)),
    CASE WHEN 0 <> ALL (polroles) THEN ARRAY(SELECT rolname FROM pg_catalog.pg_roles r
      WHERE EXISTS (SELECT FROM pg_catalog.unnest(polroles) named WHERE pg_catalog.pg_has_role(r.oid, named, 'USAGE'))) END
  FROM pg_catalog.pg_policy JOIN pg_catalog.pg_class c ON c.oid = polrelid AND c.relrowsecurity
  UNION ALL
  SELECT ev_class, ev_class::pg_catalog.regclass::pg_catalog.text,
    CASE WHEN ev_action::pg_catalog.text ~ calls OR ev_qual::pg_catalog.text ~ calls THEN pg_catalog.pg_get_ruledef(w.oid) ELSE (
      SELECT 'SELECT FROM ' || pg_catalog.string_agg(DISTINCT refobjid::pg_catalog.regclass::pg_catalog.text, ', ') FROM pg_catalog.pg_depend
      WHERE classid = w.tableoid AND objid = w.oid AND refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass) END, NULL
  FROM pg_catalog.pg_rewrite w, pattern WHERE w.oid >= 16384
  UNION ALL
  SELECT adrelid, 'a default of ' || adrelid::pg_catalog.regclass, 'SELECT ' || pg_catalog.pg_get_expr(adbin, adrelid), NULL
  FROM pg_catalog.pg_attrdef, pattern WHERE adbin::pg_catalog.text ~ calls
  UNION ALL
  SELECT 0, 'the default of a domain', 'SELECT ' || typdefault, NULL FROM pg_catalog.pg_type, pattern WHERE typdefaultbin::pg_catalog.text ~ calls
  UNION ALL
  SELECT conrelid, pg_catalog.format('the constraint %I', conname), 'SELECT ' || pg_catalog.pg_get_expr(conbin, conrelid), NULL
  FROM pg_catalog.pg_constraint, pattern WHERE conbin::pg_catalog.text ~ calls
  UNION ALL
  SELECT tgrelid, pg_catalog.format('the trigger %I', tgname),
    CASE WHEN tgqual IS NULL AND tgnargs = 0 THEN 'SELECT ' || tgfoid::pg_catalog.regprocedure::pg_catalog.text ELSE pg_catalog.pg_get_triggerdef(oid) END, NULL
  FROM pg_catalog.pg_trigger WHERE NOT tgisinternal),
definitions(definition) AS (
  SELECT pg_catalog.json_build_object('schema', nspname, 'name', relname, 'label', label, 'text', text, 'roles', roles)
  FROM of_relation LEFT JOIN pg_catalog.pg_class c ON c.oid = relation LEFT JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  UNION ALL
  SELECT pg_catalog.json_build_object('isFunction', true, 'schema', nspname, 'name', proname, 'label', f.oid::pg_catalog.regprocedure,
    'text', coalesce(pg_catalog.pg_get_function_sqlbody(f.oid), prosrc), 'defaults', 'SELECT ' || pg_catalog.pg_get_expr(proargdefaults, 0),
    'params', ARRAY(
      SELECT pg_catalog.json_build_object('name', proargnames[i], 'in', coalesce(proargmodes[i] NOT IN ('o', 't'), true))
      FROM pg_catalog.generate_series(1, coalesce(pg_catalog.cardinality(proallargtypes), pronargs)) i ORDER BY i),
    'returns', prorettype::pg_catalog.regtype, 'language', lanname, 'config', proconfig)
  FROM pg_catalog.pg_proc f JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace JOIN pg_catalog.pg_language l ON l.oid = prolang
  WHERE f.oid >= 16384 AND lanname NOT IN ('c', 'internal') AND (prosrc ~* 'jwt' OR NOT EXISTS (
    SELECT FROM pg_catalog.pg_depend WHERE classid = f.tableoid AND objid = f.oid AND deptype = 'e')))
SELECT coalesce(pg_catalog.json_agg(definition), '[]')::pg_catalog.text FROM definitions
