CREATE ROLE audit_missing_user;
CREATE TYPE token AS (role text);
CREATE FUNCTION fn_login(p_password text) RETURNS token LANGUAGE sql STABLE AS $$ SELECT 'audit_missing_user' WHERE p_password = 'x' $$;
