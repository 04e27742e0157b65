{{- /* The objects that keep concurrent writers from leaving a stale row. doc.go explains the protocol. */ -}}

{{- define "locks"}}
-- Locks some values until the transaction ends. A space is an empty table that stands for all the values
-- of some columns. Advisory locks take shared memory, so past a budget the transaction locks that table instead.
CREATE OR REPLACE FUNCTION {{schema}}.lock_values(space regclass, keys anyarray, exclusive boolean, budget int DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS {{render "lock_values" . | body}};

-- Each transaction that changes a projection updates one row of this table, in a slot that no other open transaction has.
CREATE TABLE IF NOT EXISTS {{schema}}.writers (
  projection text COLLATE "C",
  serializable boolean,
  slot int,
  PRIMARY KEY (projection, serializable, slot)
) WITH (fillfactor = 20);

-- Records that the transaction has changed a projection. Above READ COMMITTED it fails if another has done so since the
-- snapshot, since the rows were then computed without that one's changes.
CREATE OR REPLACE FUNCTION {{schema}}.record_write(name text) RETURNS void
LANGUAGE plpgsql AS {{render "record_write" . | body}};
{{end}}

{{- define "lock_values"}}
DECLARE
  -- These settings list what the transaction has locked. Like the locks, they are rolled back with a savepoint.
  held   text := coalesce(current_setting('{{schema}}.locked_values', true), '');
  spaces text := coalesce(current_setting('{{schema}}.locked_spaces', true), '');
  intent text := concat(' ', space::oid, exclusive);
  hashes bigint[];
  hash   bigint;
  item   text;
  ignore text;
BEGIN
  keys := array_remove(keys, NULL);
  IF coalesce(cardinality(keys), 0) = 0 THEN
    RETURN;
  END IF;
  -- Shared locks get half of the budget, since it costs others less when they are escalated.
  budget := coalesce(budget, current_setting('max_locks_per_transaction')::int * CASE WHEN exclusive THEN 2 ELSE 1 END);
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
      EXECUTE format('LOCK TABLE %s IN %s MODE', space, CASE WHEN exclusive THEN 'EXCLUSIVE' ELSE 'SHARE' END);
      RETURN;
    END IF;
  END LOOP;
  ignore := set_config('{{schema}}.locked_values', held, true);

  IF strpos(spaces, intent) = 0 THEN
    EXECUTE format('LOCK TABLE %s IN ROW %s MODE', space, CASE WHEN exclusive THEN 'EXCLUSIVE' ELSE 'SHARE' END);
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
    UPDATE {{schema}}.writers w SET slot = w.slot WHERE w.projection = name AND w.serializable = (isolation = 'serializable') AND w.slot = mine;
    IF NOT FOUND THEN -- the projection is newer than the snapshot
      RAISE serialization_failure USING MESSAGE = format('could not serialize access, since the projection %s has just been installed', name);
    END IF;
    ignore := set_config('{{schema}}.written', recorded || quote_literal(name), true);
  END IF;

  IF isolation IN ('repeatable read', 'serializable') THEN
    -- Locking a row fails if it was updated after the snapshot. The exception releases the locks again. A writer that is still
    -- open can be skipped, since it does not hold a lock that this transaction needed. Between two serializable transactions,
    -- PostgreSQL's own checks are enough.
    BEGIN
      PERFORM FROM {{schema}}.writers w
      WHERE w.projection = name AND w.serializable <= (isolation = 'repeatable read') AND w.xmax <> '0' FOR SHARE SKIP LOCKED;
      RAISE no_data_found;
    EXCEPTION WHEN no_data_found THEN
      NULL;
    WHEN serialization_failure THEN
      RAISE serialization_failure USING MESSAGE = format('could not serialize access due to a concurrent change to the projection %s', name),
        HINT = format('Retry the transaction, or start it with LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE.', name);
    END;
  END IF;
END {{end}}
