{{- /* The objects that keep concurrent writers from leaving a stale row. doc.go explains the protocol. */ -}}

{{- define "locks"}}
-- Locks some values until the transaction ends. A space is an empty table that stands for all the values
-- of some columns. Advisory locks take shared memory, so past a budget the transaction locks that table instead.
CREATE OR REPLACE FUNCTION {{schema}}.lock_values(space regclass, keys anyarray, looks_up boolean, exclusive boolean, budget int DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS {{render "lock_values" . | body}};

-- Each transaction that changes a projection updates one row of these tables, in a slot that no other open transaction has.
-- Serializable transactions have their own table, since PostgreSQL would fail them for reading pages that the others write.
CREATE TABLE IF NOT EXISTS {{schema}}.writers (projection text COLLATE "C", slot int, PRIMARY KEY (projection, slot)) WITH (fillfactor = 20);
CREATE TABLE IF NOT EXISTS {{schema}}.serializable_writers (projection text COLLATE "C", slot int, PRIMARY KEY (projection, slot)) WITH (fillfactor = 20);

-- Records that the transaction has changed a projection. At REPEATABLE READ it also checks the snapshot.
CREATE OR REPLACE FUNCTION {{schema}}.record_write(name text) RETURNS void
LANGUAGE plpgsql AS {{render "record_write" . | body}};

-- Fails if a change to a projection has been committed since the transaction's snapshot, from which its rows would be computed.
CREATE OR REPLACE FUNCTION {{schema}}.check_projection_snapshot(name text) RETURNS void
LANGUAGE plpgsql AS {{render "check_projection_snapshot" . | body}};

-- Fails the commit of a serializable transaction if one at another level has changed the projection since the snapshot.
CREATE OR REPLACE FUNCTION {{schema}}.check_projection_writers() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER {{clauses}} AS {{render "check_projection_writers" . | body}};

DO $$ BEGIN
  IF NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = '{{schema}}.serializable_writers'::pg_catalog.regclass) THEN
    CREATE CONSTRAINT TRIGGER check_projection_writers AFTER UPDATE ON {{schema}}.serializable_writers INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION {{schema}}.check_projection_writers();
    ALTER TABLE {{schema}}.serializable_writers ENABLE ALWAYS TRIGGER check_projection_writers;
  END IF;
END $$;

-- Raises the serialization failure of either check. Locking a view locks every table that it reads, and takes no snapshot.
CREATE OR REPLACE FUNCTION {{schema}}.raise_projection_conflict(projection text) RETURNS void
LANGUAGE plpgsql AS {{render "raise_projection_conflict" . | body}};
{{end}}

{{- define "lock_values"}}
DECLARE
  -- These settings list what the transaction has locked. Like the locks, they are rolled back with a savepoint.
  held   text := coalesce(current_setting('{{schema}}.locked_values', true), '');
  spaces text := coalesce(current_setting('{{schema}}.locked_spaces', true), '');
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
  ignore := set_config('{{schema}}.locked_values', held, true);

  IF strpos(spaces, intent) = 0 THEN
    EXECUTE format('LOCK TABLE %s IN ROW %s MODE', space, CASE WHEN looks_up THEN 'EXCLUSIVE' ELSE 'SHARE' END);
    ignore := set_config('{{schema}}.locked_spaces', spaces || intent, true);
  END IF;
  FOREACH hash IN ARRAY hashes LOOP
    ignore := CASE WHEN exclusive THEN pg_advisory_xact_lock(hash)::text ELSE pg_advisory_xact_lock_shared(hash)::text END;
  END LOOP;
END {{end}}

{{- define "record_write"}}
DECLARE
  isolation text := current_setting('transaction_isolation');
  recorded  text := coalesce(current_setting('{{schema}}.written', true), '');
  mine      int := pg_backend_pid() % {{slots}};
  ignore    text;
BEGIN
  IF strpos(recorded, quote_literal(name)) = 0 THEN
    FOR attempt IN 1 .. {{slots}} LOOP
      EXIT WHEN pg_try_advisory_xact_lock(hashtext(name), mine);
      mine := (mine + 1) % {{slots}};
    END LOOP;
    IF isolation = 'serializable' THEN
      UPDATE {{schema}}.serializable_writers w SET slot = w.slot WHERE w.projection = name AND w.slot = mine;
    ELSE
      UPDATE {{schema}}.writers w SET slot = w.slot WHERE w.projection = name AND w.slot = mine;
    END IF;
    -- If the projection is newer than the snapshot, this is a serialization failure. The row is also missing after a restore of
    -- the schema alone, and then no server reads the table.
    IF NOT FOUND THEN
      INSERT INTO {{schema}}.writers VALUES (name, mine) ON CONFLICT DO NOTHING;
    END IF;
    ignore := set_config('{{schema}}.written', recorded || quote_literal(name), true);
  END IF;

  IF isolation = 'repeatable read' THEN
    PERFORM {{schema}}.check_projection_snapshot(name);
  END IF;
END {{end}}

{{- define "check_projection_snapshot"}}
BEGIN
  -- Locking a row fails if it was updated after the snapshot. The exception releases the locks again. A writer that is still
  -- open can be skipped, since it does not hold a lock that this transaction needed.
  PERFORM FROM {{schema}}.writers w WHERE w.projection = name AND w.xmax <> '0' FOR SHARE SKIP LOCKED;
  PERFORM FROM {{schema}}.serializable_writers w WHERE w.projection = name AND w.xmax <> '0' FOR SHARE SKIP LOCKED;
  RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
  NULL;
WHEN serialization_failure THEN
  PERFORM {{schema}}.raise_projection_conflict(name);
END {{end}}

{{- define "check_projection_writers"}}
BEGIN
  -- This transaction may have missed a row that another serializable one has linked, and so not have locked what lies beyond
  -- that row. An open writer therefore cannot be skipped, and these locks make later ones wait for the commit.
  PERFORM FROM {{schema}}.writers w WHERE w.projection = NEW.projection FOR SHARE NOWAIT;
  RETURN NULL;
EXCEPTION WHEN serialization_failure OR lock_not_available THEN
  PERFORM {{schema}}.raise_projection_conflict(NEW.projection);
END {{end}}

{{- define "raise_projection_conflict"}}
DECLARE
  -- A source that events follow has its writers recorded too, under its own name.
  view text := (SELECT p.view FROM {{schema}}.projections p WHERE p.name = projection);
BEGIN
  RAISE serialization_failure USING
    MESSAGE = concat('could not serialize access due to a concurrent change to ', CASE WHEN view IS NOT NULL THEN 'the projection ' END, projection),
    HINT = format('Retry the transaction, or start it with LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE.', coalesce(view, projection));
END {{end}}
