-- Where the answers to mutations with an Idempotency-Key are kept. It is safe to apply this again.
DO $install$
DECLARE
  grantee text;
BEGIN
  IF to_regnamespace('fraiseql_system') IS NULL THEN
    CREATE SCHEMA fraiseql_system;
    GRANT USAGE ON SCHEMA fraiseql_system TO PUBLIC;
  END IF;

  -- It is left alone once it is there, since a lock on it would deadlock with mutations.
  IF to_regclass('fraiseql_system.idempotency') IS NULL THEN
    -- Both hashes are made from the key, which is not stored. A request has an answer for each of its transactions.
    CREATE TABLE fraiseql_system.idempotency (
      key        bytea PRIMARY KEY,
      request    bytea NOT NULL,
      answers    text[] NOT NULL DEFAULT '{}',
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX idempotency_expires_at ON fraiseql_system.idempotency (expires_at);
    COMMENT ON TABLE fraiseql_system.idempotency IS 'fraiseql format 1';
    -- Whatever default privileges gave. Row-level security would do too, but fails the backups of pg_read_all_data.
    FOR grantee IN SELECT DISTINCT coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC') FROM pg_class, aclexplode(relacl) a
      WHERE oid = 'fraiseql_system.idempotency'::regclass AND a.grantee <> relowner
    LOOP
      EXECUTE 'REVOKE ALL ON fraiseql_system.idempotency FROM ' || grantee;
    END LOOP;
  END IF;

  -- Locks the key until the transaction ends, so that a repeat waits for the first and then finds its answer.
  CREATE OR REPLACE FUNCTION fraiseql_system.claim_key(p_key bytea, p_request bytea, p_part int, p_ttl interval, OUT same boolean, OUT answer text)
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
  DECLARE
    is_format_2 boolean;
  BEGIN
    DELETE FROM fraiseql_system.idempotency WHERE key = p_key AND expires_at < now();
    INSERT INTO fraiseql_system.idempotency AS i (key, request, expires_at) VALUES (p_key, p_request, now() + p_ttl)
    ON CONFLICT (key) DO UPDATE SET request = i.request
    RETURNING i.request = p_request, CASE WHEN i.request = p_request THEN i.answers[p_part] END, i.answers[0] IS NOT NULL OR i.request = ''
    INTO same, answer, is_format_2;
    -- Only a server of format 1 makes this call. It would advise a new key, with which the request would take effect twice.
    IF NOT same AND is_format_2 AND p_part > 0 AND p_ttl > '0' THEN
      RAISE object_not_in_prerequisite_state USING MESSAGE = 'a newer server has used this idempotency key, and only such a server can repeat its answer';
    END IF;
  END $$;

  -- Each answer clears away a few that have expired, so no job has to. Part 0 always comes with another part.
  CREATE OR REPLACE FUNCTION fraiseql_system.answer_key(p_key bytea, p_part int, p_answer text)
  RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
  BEGIN
    UPDATE fraiseql_system.idempotency SET answers[p_part] = p_answer WHERE key = p_key;
    IF p_part > 0 THEN
      DELETE FROM fraiseql_system.idempotency WHERE key = ANY (ARRAY(
        SELECT key FROM fraiseql_system.idempotency WHERE expires_at < now() AND key <> p_key ORDER BY expires_at LIMIT 8 FOR UPDATE SKIP LOCKED));
    END IF;
  END $$;

  GRANT EXECUTE ON FUNCTION fraiseql_system.claim_key, fraiseql_system.answer_key TO PUBLIC;
EXCEPTION WHEN insufficient_privilege THEN
  RAISE WARNING 'fraiseql_system was not installed, and requests with an Idempotency-Key need it: %', SQLERRM;
END $install$;
