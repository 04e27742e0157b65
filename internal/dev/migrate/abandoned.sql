-- Removes the projections and events of a project that needs no script of change capture any more. The tables of projections stay,
-- without their grants, and so do the events that are queued. The procedure drops the triggers of one table at a time.
CALL $schema.install(NULL, ARRAY[
['once', $$
  SELECT ARRAY[tgrelid::regclass], 'ACCESS EXCLUSIVE', format('DROP FUNCTION IF EXISTS %s CASCADE', string_agg(DISTINCT f.oid::regprocedure::text, ', '))
  FROM pg_proc f LEFT JOIN pg_trigger ON tgfoid = f.oid
  WHERE pronamespace = '$schema'::regnamespace AND prorettype = 'trigger'::regtype
  AND (strpos(prosrc, '$schema."refresh ') > 0 OR strpos(prosrc, '$events.note(') > 0)
  GROUP BY tgrelid $$],

['once', $$ SELECT NULL, NULL, 'SELECT $events.forget()' WHERE to_regproc('$events.forget') IS NOT NULL $$],

['once', $$ SELECT NULL, NULL, $task$ DO $do$
  DECLARE
    routine regprocedure;
  BEGIN
    PERFORM $schema.make_private(target) FROM $schema.projections
    WHERE to_regclass(name) = target OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = target AND tgname = '$schema_guard');
    FOR routine IN
      SELECT oid FROM pg_proc WHERE pronamespace = '$schema'::regnamespace AND proname ~ '^(refresh|fill|verify) |^(guard_projection|check_projection_writers)$'
    LOOP
      EXECUTE format('DROP FUNCTION %s CASCADE', routine); -- with its triggers
    END LOOP;
    DELETE FROM $schema.projections;
    DELETE FROM $schema.writers;
    DELETE FROM $schema.serializable_writers;
  END $do$ $task$ WHERE to_regclass('$schema.projections') IS NOT NULL $$]]);
