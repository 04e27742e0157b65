CREATE FUNCTION fn_check(p_card jsonb, p_pin text) RETURNS boolean LANGUAGE sql STABLE AS $$ SELECT p_card ->> 'holder' <> '' AND p_card ->> 'number' <> p_pin $$;
