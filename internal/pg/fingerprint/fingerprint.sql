-- Returns the current snapshot, and a sum that changes whenever the definitions in the database do. $1 and $2 are an earlier
-- snapshot and sum. If the snapshot is still the same, so is the sum, and no catalog is read. Any role may read these catalogs.
--
-- A catalog row's xmin changes whenever the row is written, so for most rows it is enough to hash that. pg_class is the exception,
-- because TRUNCATE and REFRESH write it too. Objects with an OID below 16384 come with PostgreSQL and are skipped, except for the
-- schema public. Schemas whose names start with pg_ are skipped too. They hold the system's objects and the temporary ones.
WITH RECURSIVE schemas AS (
  SELECT oid, xmin FROM pg_catalog.pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'
), relations AS (
  SELECT oid, pg_catalog.hash_record((relname, relnamespace, relowner, relacl, reloptions, relrowsecurity, relforcerowsecurity, relispartition, relispopulated)) AS state
  FROM pg_catalog.pg_class WHERE relnamespace IN (SELECT oid FROM schemas) AND relkind NOT IN ('i', 'I')
), written (oid, xmin) AS (
  SELECT oid, xmin FROM schemas
  UNION ALL SELECT oid, xmin FROM pg_catalog.pg_proc WHERE oid >= 16384 AND pronamespace IN (SELECT oid FROM schemas)
  UNION ALL SELECT oid, xmin FROM pg_catalog.pg_type WHERE oid >= 16384 AND typnamespace IN (SELECT oid FROM schemas)
  UNION ALL SELECT oid, xmin FROM pg_catalog.pg_constraint WHERE oid >= 16384 AND connamespace IN (SELECT oid FROM schemas)
  UNION ALL SELECT oid, xmin FROM pg_catalog.pg_operator WHERE oid >= 16384
  UNION ALL SELECT oid, xmin FROM pg_catalog.pg_cast WHERE oid >= 16384
  UNION ALL SELECT oid, xmin FROM pg_catalog.pg_enum
  UNION ALL SELECT objoid, xmin FROM pg_catalog.pg_description WHERE objoid >= 16384
    AND (classoid <> 'pg_catalog.pg_class'::pg_catalog.regclass OR objoid IN (SELECT oid FROM relations))
  UNION ALL SELECT setrole, xmin FROM pg_catalog.pg_db_role_setting WHERE setdatabase = (SELECT oid FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database())
  UNION ALL SELECT relation, xmin FROM (
    SELECT attrelid, xmin FROM pg_catalog.pg_attribute WHERE attrelid >= 16384 AND attnum > 0
    UNION ALL SELECT ev_class, xmin FROM pg_catalog.pg_rewrite
    UNION ALL SELECT indrelid, xmin FROM pg_catalog.pg_index
    UNION ALL SELECT inhrelid, xmin FROM pg_catalog.pg_inherits
    UNION ALL SELECT polrelid, xmin FROM pg_catalog.pg_policy
    UNION ALL SELECT tgrelid, xmin FROM pg_catalog.pg_trigger
    UNION ALL SELECT srrelid, '0' FROM pg_catalog.pg_subscription_rel
  ) part (relation, xmin) WHERE relation IN (SELECT oid FROM relations)
),
-- All databases of a server share its roles. A role matters if this database mentions it, if it is the connected role, if it is
-- listed in $3, or if it is a member of a role that matters.
roles (oid) AS (
  SELECT refobjid FROM pg_catalog.pg_shdepend
  WHERE dbid = (SELECT oid FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database()) AND refclassid = 'pg_catalog.pg_authid'::pg_catalog.regclass
  UNION SELECT oid FROM pg_catalog.pg_roles WHERE rolname = session_user OR rolname::text = ANY ($3::text[])
  UNION SELECT member FROM pg_catalog.pg_auth_members JOIN roles ON roles.oid = roleid
)
SELECT snapshot, CASE WHEN snapshot = $1::text THEN $2::text ELSE pg_catalog.concat_ws(' ',
  (SELECT sum(pg_catalog.hashoidextended(oid, state)) FROM relations),
  -- A server checks the filenode of a projection's table with each read, so it must learn of a VACUUM FULL there.
  (SELECT sum(relfilenode::int8) FROM pg_catalog.pg_class WHERE oid IN (SELECT tgrelid FROM pg_catalog.pg_trigger WHERE tgname ~ '^fraiseql_.*_guard$')),
  (SELECT sum(pg_catalog.hashoidextended(oid, pg_catalog.hash_array(ARRAY[xmin]))) FROM written),
  'roles',
  (SELECT sum(pg_catalog.hash_record((oid, rolname, rolsuper, rolbypassrls, rolinherit))) FROM pg_catalog.pg_roles JOIN roles USING (oid)),
  (SELECT sum(pg_catalog.hash_record((roleid, member, xmin))) FROM pg_catalog.pg_auth_members WHERE member IN (TABLE roles))
) END
FROM pg_catalog.concat(pg_catalog.pg_postmaster_start_time(), pg_catalog.pg_current_snapshot()) snapshot
