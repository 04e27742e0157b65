CREATE ROLE auth_settings_user;
CREATE TABLE note (id int PRIMARY KEY, org text, team text, tenant text);
GRANT SELECT ON note TO auth_settings_user;
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON note USING (
  org = current_setting('app.org', true) AND team = current_setting('app.team', true) AND tenant = current_setting('jwt.claims.x-tenant', true));

CREATE FUNCTION fn_region() RETURNS text STABLE LANGUAGE plpgsql AS $$
BEGIN
  RETURN current_setting('app.region', true);
END $$;

-- A way around policies is reported where it is written too.
CREATE FUNCTION fn_count() RETURNS bigint STABLE SECURITY DEFINER LANGUAGE sql AS 'SELECT count(*) FROM note';
CREATE FUNCTION fn_clear() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  TRUNCATE note;
END $$;
CREATE FUNCTION fn_peek() RETURNS bigint SET app.team = '' LANGUAGE plpgsql AS $$
BEGIN
  PERFORM set_config('app.team', 'other', true);
  RETURN (SELECT count(*) FROM note);
END $$;
GRANT TRUNCATE ON note TO auth_settings_user;
