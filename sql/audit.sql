-- The audit log. It is safe to apply this again, and that takes no lock on the log.
DO $install$
DECLARE
  existing  oid[]; -- the objects whose privileges are the user's to choose
  statement text;
BEGIN
  IF to_regproc('fraiseql_audit.version') IS NOT NULL THEN
    IF fraiseql_audit.version() > 1 THEN
      RAISE 'the schema fraiseql_audit was made by a newer fraiseql; upgrade';
    END IF;
  END IF;
  existing := ARRAY(SELECT oid FROM pg_proc WHERE pronamespace = to_regnamespace('fraiseql_audit'))
    || to_regclass('fraiseql_audit.log')::oid || to_regnamespace('fraiseql_audit')::oid;

  IF to_regnamespace('fraiseql_audit') IS NULL THEN
    CREATE SCHEMA fraiseql_audit;
  END IF;

  CREATE OR REPLACE FUNCTION fraiseql_audit.refuse() RETURNS trigger LANGUAGE plpgsql AS $$
  BEGIN
    RAISE insufficient_privilege USING MESSAGE = 'only the owner of the audit log may change it';
  END $$;

  IF to_regclass('fraiseql_audit.log') IS NULL THEN
    CREATE TABLE fraiseql_audit.log (
      id             uuid PRIMARY KEY,
      at             timestamptz NOT NULL,
      request_id     text,
      transport      text,
      address        inet,
      caller         text,
      role           text,
      claims         jsonb,
      settings       jsonb,
      mutation       text,
      arguments      jsonb,
      truncated      boolean NOT NULL,
      outcome        text NOT NULL,
      status         text,
      code           text,
      message        text,
      entity_type    text,
      entity_id      text,
      changed_fields text[],
      attempts       bigint NOT NULL
    );
    CREATE INDEX log_at ON fraiseql_audit.log (at);
    -- Privileges are not enough, because a write to a view of the log has those of the view's owner.
    CREATE TRIGGER refuse BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON fraiseql_audit.log
    WHEN (NOT has_schema_privilege('fraiseql_audit', 'CREATE')) EXECUTE FUNCTION fraiseql_audit.refuse();
  END IF;

  -- These are functions, so that a restore of the schema without its rows keeps them.
  CREATE OR REPLACE FUNCTION fraiseql_audit.version() RETURNS int LANGUAGE sql STABLE AS 'SELECT 1';
  IF to_regproc('fraiseql_audit.retention') IS NULL THEN
    CREATE FUNCTION fraiseql_audit.retention() RETURNS interval LANGUAGE sql STABLE AS 'SELECT NULL::interval';
  END IF;

  -- Inserts a list of records. A server that gets no answer to a COMMIT records a failure under the same id. Whichever comes first
  -- counts: the failure is then skipped, or else the write is refused.
  CREATE OR REPLACE FUNCTION fraiseql_audit.record(records jsonb, with_write boolean) RETURNS void
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
  BEGIN
    INSERT INTO fraiseql_audit.log (id, at, request_id, transport, address, caller, role, claims, settings, mutation, arguments, truncated,
      outcome, status, code, message, entity_type, entity_id, changed_fields, attempts)
    SELECT id, coalesce(at, clock_timestamp()), request_id, transport, address, caller, role, claims, settings, mutation, arguments,
      coalesce(truncated, false), outcome, status, code, message, entity_type, entity_id, changed_fields, coalesce(attempts, 1)
    FROM jsonb_populate_recordset(NULL::fraiseql_audit.log, records)
    ON CONFLICT (id) DO NOTHING;
    IF with_write AND NOT FOUND THEN
      RAISE internal_error USING MESSAGE = 'the mutation cannot commit, because the audit log has it as failed';
    END IF;
  END $$;

  -- Deletes some of the records that are older than both the server's retention and the installed one, and returns how many.
  CREATE OR REPLACE FUNCTION fraiseql_audit.prune(keep interval) RETURNS bigint
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
  DECLARE
    deleted bigint;
  BEGIN
    DELETE FROM fraiseql_audit.log WHERE id = ANY (ARRAY(
      SELECT id FROM fraiseql_audit.log WHERE at < now() - keep AND at < now() - fraiseql_audit.retention()
      ORDER BY at LIMIT 1000 FOR UPDATE SKIP LOCKED));
    GET DIAGNOSTICS deleted = ROW_COUNT;
    RETURN deleted;
  END $$;

  -- Sets the retention, which is NULL to keep everything.
  CREATE OR REPLACE FUNCTION fraiseql_audit.configure(retention interval) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
  BEGIN
    IF retention IS DISTINCT FROM fraiseql_audit.retention() THEN
      EXECUTE format('CREATE OR REPLACE FUNCTION fraiseql_audit.retention() RETURNS interval LANGUAGE sql STABLE AS %L',
        format('SELECT make_interval(secs => %L)', extract(epoch FROM retention)));
    END IF;
  END $$;

  -- Takes back what default privileges have given on the new objects.
  FOR statement IN
    WITH objects (oid, name, acl, owner) AS (
      SELECT oid, 'SCHEMA fraiseql_audit', nspacl, nspowner FROM pg_namespace WHERE nspname = 'fraiseql_audit'
      UNION ALL
      SELECT oid, 'TABLE fraiseql_audit.log', relacl, relowner FROM pg_class WHERE oid = 'fraiseql_audit.log'::regclass
      UNION ALL
      SELECT oid, 'FUNCTION ' || oid::regprocedure, coalesce(proacl, acldefault('f', proowner)), proowner
      FROM pg_proc WHERE pronamespace = 'fraiseql_audit'::regnamespace)
    SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', name, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'))
    FROM objects, aclexplode(acl) WHERE grantee <> owner AND array_position(existing, oid) IS NULL
  LOOP
    EXECUTE statement;
  END LOOP;
  GRANT USAGE ON SCHEMA fraiseql_audit TO PUBLIC;
  GRANT EXECUTE ON FUNCTION fraiseql_audit.version, fraiseql_audit.retention TO PUBLIC;
END $install$;
