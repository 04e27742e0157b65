CREATE FUNCTION fn_search(p_text text, p_limit int) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION fn_sign_up(p_input jsonb, p_home jsonb, p_user text) RETURNS jsonb LANGUAGE sql RETURN NULL::jsonb;
