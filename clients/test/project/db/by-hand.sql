CREATE FUNCTION by_hand(VARIADIC parts jsonb[]) RETURNS jsonb LANGUAGE sql AS $$ SELECT cascade_merge(VARIADIC parts) $$;
