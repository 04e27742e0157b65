-- The functions give no cascade, so all that the client gets is the server's own.
CREATE FUNCTION by_hand(VARIADIC parts jsonb[]) RETURNS jsonb LANGUAGE sql AS $$ SELECT NULL::jsonb $$;
