-- A number that changes with the definitions in the database. Any role may read these catalogs.
--
-- A catalog row's xmin changes whenever it is written, so most rows need no other column. pg_class is the exception:
-- TRUNCATE and REFRESH write it too. Schemas named pg_… hold the system's objects, and the temporary ones.
WITH schemas AS (
  SELECT oid, xmin FROM pg_catalog.pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'
), relations AS (
  SELECT oid, (relname, relnamespace, relowner, relacl, reloptions, relrowsecurity, relforcerowsecurity, relispartition, relispopulated)::text AS state
  FROM pg_catalog.pg_class WHERE relnamespace IN (SELECT oid FROM schemas)
), objects (oid, state) AS (
  SELECT oid, xmin::text FROM schemas
  UNION ALL SELECT oid, state FROM relations
  UNION ALL SELECT oid, xmin::text FROM pg_catalog.pg_proc WHERE pronamespace IN (SELECT oid FROM schemas)
  UNION ALL SELECT oid, xmin::text FROM pg_catalog.pg_type WHERE typnamespace IN (SELECT oid FROM schemas)
  UNION ALL SELECT oid, xmin::text FROM pg_catalog.pg_constraint WHERE connamespace IN (SELECT oid FROM schemas)
), parts (owner, state) AS (
  SELECT attrelid, (attnum, xmin)::text FROM pg_catalog.pg_attribute WHERE attnum > 0
  UNION ALL SELECT ev_class, (oid, xmin)::text FROM pg_catalog.pg_rewrite
  UNION ALL SELECT enumtypid, (oid, xmin)::text FROM pg_catalog.pg_enum
  UNION ALL SELECT indexrelid, (indisvalid, indisunique, indisprimary)::text FROM pg_catalog.pg_index
  UNION ALL SELECT inhrelid, inhparent::text FROM pg_catalog.pg_inherits
  UNION ALL SELECT polrelid, (oid, xmin)::text FROM pg_catalog.pg_policy
  UNION ALL SELECT tgrelid, (oid, xmin)::text FROM pg_catalog.pg_trigger
  UNION ALL SELECT objoid, (objsubid, xmin)::text FROM pg_catalog.pg_description
)
SELECT sum(pg_catalog.hashtextextended(state, oid::bigint))::text
FROM (
  SELECT oid, state FROM objects
  UNION ALL SELECT owner, state FROM parts WHERE owner IN (SELECT oid FROM objects)
  UNION ALL SELECT oid, (rolname, rolsuper, rolbypassrls, pg_catalog.pg_has_role(oid, 'USAGE'))::text
            FROM pg_catalog.pg_roles WHERE pg_catalog.pg_has_role(oid, 'MEMBER')
) AS everything
