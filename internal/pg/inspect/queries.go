package inspect

// None of these prints a definition or looks a name up, since that takes a lock or needs a privilege.
const (
	// This runs under the connection's own search path, and so names nothing without its schema.
	sessionSQL = `SELECT pg_catalog.current_setting('search_path'), current_user::pg_catalog.text, pg_catalog.current_setting('server_version_num')::pg_catalog.int4`

	// In a large catalog the planner's estimates would have it spend longer compiling a query than running it.
	settingsSQL = `SELECT pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true), pg_catalog.set_config('jit', 'off', true),
		pg_catalog.set_config('quote_all_identifiers', 'off', true)`

	callersSQL = `WITH callers AS MATERIALIZED (SELECT oid FROM pg_roles WHERE rolname::text = ANY ($1::text[])) `

	rolesSQL = `
		WITH named AS MATERIALIZED (
		  SELECT relowner AS oid FROM pg_class WHERE relrowsecurity UNION SELECT oid FROM (SELECT unnest(polroles) FROM pg_policy) p (oid) WHERE oid <> 0)
		SELECT r.oid, rolname::text, quote_ident(rolname), rolsuper, rolbypassrls, ARRAY(SELECT oid FROM named WHERE pg_has_role(r.oid, named.oid, 'USAGE'))
		FROM pg_roles r WHERE rolname::text = ANY ($1::text[])
		OR r.oid IN (SELECT relowner FROM pg_class WHERE relkind = 'v' UNION SELECT proowner FROM pg_proc WHERE prosecdef
		  UNION SELECT relowner FROM pg_class WHERE relhasrules)
		OR rolname::text IN (SELECT option_value FROM pg_proc, pg_options_to_table(proconfig) WHERE option_name = 'role') ORDER BY rolname`

	operatorsSQL = `
		SELECT oprname::text, array_agg(oprcode::oid ORDER BY oprcode::oid) FROM pg_operator o
		WHERE oid >= 16384 AND NOT EXISTS (SELECT FROM pg_operator WHERE oid < 16384 AND strpos(oprname, o.oprname) > 0)
		AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_operator'::regclass AND objid = o.oid AND deptype = 'e') GROUP BY 1`

	relationsSQL = callersSQL + `
		SELECT c.oid, nspname::text, relname::text, quote_ident(nspname), quote_ident(relname), relowner, relkind::text, relrowsecurity, relforcerowsecurity,
		  coalesce((SELECT option_value::boolean FROM pg_options_to_table(reloptions) WHERE option_name = 'security_invoker'), false),
		  ARRAY(SELECT oid FROM callers r WHERE has_table_privilege(r.oid, c.oid, 'SELECT')),
		  ARRAY(SELECT oid FROM callers r WHERE has_any_column_privilege(r.oid, c.oid, 'SELECT')),
		  ARRAY(SELECT oid FROM callers r WHERE has_schema_privilege(r.oid, n.oid, 'USAGE'))
		FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
		WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't' ORDER BY nspname, relname`

	inheritsSQL = `SELECT inhrelid, inhparent FROM pg_inherits`

	// The columns are needed only to compare the policies of partitions, children and parents.
	policiesSQL = `
		SELECT polrelid, polcmd::text, polpermissive, polroles, coalesce(polqual::text, ''), coalesce(polwithcheck::text, ''),
		  CASE WHEN polrelid IN (SELECT inhrelid FROM pg_inherits UNION ALL SELECT inhparent FROM pg_inherits)
		    THEN ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = polrelid AND attnum > 0 ORDER BY attnum) END
		FROM pg_policy ORDER BY polrelid, polname`

	// A foreign key identifies the rows of its table if it has a part of the primary key or the column id, or all of a unique
	// key that is never null. In a projection tv_name it may be null. One to a partitioned table is repeated for each partition,
	// which is left out.
	keyReferencesSQL = `
		SELECT DISTINCT conrelid, confrelid FROM pg_constraint k JOIN pg_class t ON t.oid = conrelid JOIN pg_class other ON other.oid = confrelid
		WHERE contype = 'f' AND conrelid <> confrelid AND NOT t.relrowsecurity AND (conparentid = 0 OR NOT other.relispartition)
		AND (EXISTS (SELECT FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY (conkey) AND attname = 'id')
		  OR EXISTS (
		    SELECT FROM pg_index, LATERAL (SELECT (indkey::int2[])[0:indnkeyatts - 1]) i (key)
		    WHERE indrelid = conrelid AND indisunique AND indpred IS NULL AND (indisprimary AND key && conkey
		      OR key <@ conkey AND (starts_with(t.relname, 'tv_')
		        OR NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY (key) AND NOT attnotnull)))))
		ORDER BY 1, 2`

	// functionsSQL gives the functions with the ids $2, or without any all that do not come with PostgreSQL.
	functionsSQL = callersSQL + `
		SELECT p.oid, nspname::text, proname::text, quote_ident(nspname), quote_ident(proname), proowner, lanname::text, prosecdef,
		  CASE WHEN proargmodes IS NULL THEN proargnames ELSE
		    ARRAY(SELECT name FROM unnest(proargnames, proargmodes) WITH ORDINALITY a (name, mode, i) WHERE name IS NOT NULL AND mode IN ('i', 'b', 'v') ORDER BY i) END,
		  ARRAY(SELECT (SELECT format('%s.%I', typnamespace::regnamespace, typname) FROM pg_type WHERE oid = type)
		        FROM unnest(proargtypes::oid[]) WITH ORDINALITY a (type, i) ORDER BY i),
		  pronargdefaults::int, provariadic <> 0, ARRAY(SELECT oid FROM callers r WHERE has_function_privilege(r.oid, p.oid, 'EXECUTE'))
		FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace JOIN pg_language l ON l.oid = prolang
		WHERE CASE WHEN $2::oid[] IS NULL THEN p.oid >= 16384 ELSE p.oid = ANY ($2) END ORDER BY nspname, proname, proargtypes::text`

	viewsSQL = `SELECT ev_class, ev_action::text, ev_type = '1' FROM pg_rewrite WHERE ev_class = ANY ($1::oid[]) AND ev_enabled <> 'D' ORDER BY rulename`

	// A generated column is no part of a statement's plan. The triggers of change capture, in the schema $2, call nothing of the user's.
	onWriteSQL = `
		SELECT adrelid, adbin::text, 0::oid FROM pg_attrdef JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum
		WHERE adrelid = ANY ($1::oid[]) AND attgenerated = ''
		UNION ALL
		SELECT tgrelid, '', tgfoid FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid JOIN pg_namespace n ON n.oid = pronamespace
		WHERE tgrelid = ANY ($1::oid[]) AND NOT tgisinternal AND tgenabled <> 'D' AND nspname::text <> $2::text ORDER BY 1, 3, 2`

	// The planner evaluates no function that returns a set or an anonymous record, and none that is a trigger's.
	bodiesSQL = `
		SELECT p.oid, coalesce(prosqlbody::text, ''), coalesce(proargdefaults::text, ''), CASE WHEN prosqlbody IS NULL THEN prosrc ELSE '' END,
		  (SELECT option_value FROM pg_options_to_table(proconfig) WHERE option_name = 'search_path'), oidvectortypes(proargtypes),
		  coalesce((SELECT r.oid FROM pg_options_to_table(proconfig) JOIN pg_roles r ON rolname::text = option_value WHERE option_name = 'role'), 0),
		  provolatile = 'i' AND prokind = 'f' AND NOT proretset AND prorettype NOT IN ('record'::regtype, 'trigger'::regtype),
		  EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e'),
		  (SELECT ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[] FROM pg_aggregate WHERE aggfnoid = p.oid)
		FROM pg_proc p WHERE p.oid = ANY ($1::oid[])`
)
