DO $$ BEGIN CREATE ROLE bodies_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE bodies_admin; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE FUNCTION org() RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN current_setting('jwt.claims.org', true); END $$;
CREATE TABLE tb_doc (id int PRIMARY KEY, org text, title text);
ALTER TABLE tb_doc ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON tb_doc USING (org = org() OR org = current_setting('app.shared', true));
CREATE POLICY every ON tb_doc TO bodies_admin USING (true);
CREATE VIEW v_leaky AS TABLE tb_doc;
CREATE TABLE tv_doc (id int PRIMARY KEY, title text);
CREATE TABLE log (line text);
CREATE TABLE tb_public (id int);
ALTER TABLE tb_public ENABLE ROW LEVEL SECURITY;
CREATE POLICY every ON tb_public FOR SELECT USING (true);

-- Each of these reaches hidden rows in a way that takes a parser to see.
CREATE FUNCTION fn_using() RETURNS void LANGUAGE sql AS 'DELETE FROM log USING v_leaky WHERE line = title';
CREATE FUNCTION fn_shadowed() RETURNS bigint LANGUAGE sql STABLE AS 'WITH v_leaky AS (TABLE v_leaky) SELECT count(*) FROM v_leaky';
CREATE FUNCTION fn_do() RETURNS void LANGUAGE plpgsql AS $$ BEGIN DO 'BEGIN DELETE FROM v_leaky; END'; END $$;
CREATE FUNCTION fn_variable() RETURNS SETOF text LANGUAGE plpgsql STABLE AS $$
DECLARE q text := 'SELECT title FROM v_leaky'; BEGIN RETURN QUERY EXECUTE q; END $$;
CREATE FUNCTION fn_raise() RETURNS void LANGUAGE plpgsql AS $$ BEGIN RAISE 'taken by %', (SELECT max(title) FROM v_leaky); END $$;
CREATE FUNCTION any_title(log) RETURNS text LANGUAGE sql STABLE AS 'SELECT max(title) FROM v_leaky';
CREATE FUNCTION fn_field() RETURNS SETOF text LANGUAGE sql STABLE AS 'SELECT l.any_title FROM log l';
CREATE FUNCTION fn_copy() RETURNS text LANGUAGE sql AS $$ INSERT INTO log VALUES ('read'); SELECT max(title) FROM tv_doc $$;
CREATE FUNCTION fn_truncate() RETURNS void LANGUAGE sql AS 'TRUNCATE tb_doc';
CREATE FUNCTION fn_xml(p_sql text) RETURNS text LANGUAGE sql SECURITY DEFINER SET search_path = public
  AS $$ SELECT query_to_xml(p_sql, true, true, '')::text $$;

-- These read as someone else, and then go back.
CREATE FUNCTION fn_as_admin() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE me text := current_user; n bigint;
BEGIN
  SET LOCAL ROLE bodies_admin;
  SELECT count(*) INTO n FROM tb_doc;
  PERFORM set_config('role', me, true);
  RETURN n;
END $$;
CREATE FUNCTION fn_as_anyone(p_role text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE me text := current_user; n bigint;
BEGIN
  PERFORM set_config('role', p_role, true);
  SELECT count(*) INTO n FROM tb_doc;
  EXECUTE format('SET LOCAL ROLE %I', me);
  RETURN n;
END $$;
CREATE FUNCTION fn_clause() RETURNS bigint LANGUAGE sql STABLE SET jwt.claims.org = 'acme' AS 'SELECT count(*) FROM tb_doc';

-- These change who the later fields run as.
CREATE FUNCTION fn_elevate() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  SET LOCAL ROLE bodies_admin;
  INSERT INTO log VALUES ('elevated');
  RESET ROLE;
END $$;
CREATE FUNCTION switch_org(p_org text) RETURNS text RETURN set_config('jwt.claims.org', p_org, true);
CREATE FUNCTION fn_switch(p_org text) RETURNS text LANGUAGE sql AS 'SELECT switch_org(p_org)';
CREATE VIEW v_switch AS SELECT 1 AS id WHERE set_config('JWT.claims.org', 'acme', true) <> '';
CREATE TABLE inbox (org text);
CREATE FUNCTION adopt() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('SET LOCAL jwt.claims.org = %L', NEW.org); RETURN NEW; END $$;
CREATE TRIGGER adopt BEFORE INSERT ON inbox FOR EACH ROW EXECUTE FUNCTION adopt();
CREATE FUNCTION fn_post() RETURNS void LANGUAGE sql AS $$ INSERT INTO inbox VALUES ('acme') $$;

-- These may, or do so on purpose.
CREATE FUNCTION fn_share() RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.shared', 'all', true) $$;
CREATE FUNCTION fn_logout() RETURNS text LANGUAGE sql AS $$ SELECT set_config('jwt.claims.org', '', true) $$;
CREATE FUNCTION fn_set(p_name text) RETURNS text LANGUAGE sql AS $$ SELECT set_config(p_name, 'x', true) $$;
CREATE FUNCTION fn_meant() RETURNS text LANGUAGE sql AS $$ SELECT set_config('role', 'bodies_admin', true) $$;
CREATE FUNCTION fn_early(p_stop boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE mine text := current_setting('jwt.claims.org');
BEGIN
  PERFORM set_config('jwt.claims.org', 'acme', true);
  IF p_stop THEN RETURN; END IF;
  PERFORM set_config('jwt.claims.org', mine, true);
END $$;
CREATE FUNCTION fn_session() RETURNS void LANGUAGE plpgsql AS $$ BEGIN SET work_mem = '64MB'; SET LOCAL lock_timeout = '1s'; END $$;
CREATE LANGUAGE other HANDLER plpgsql_call_handler;
CREATE FUNCTION fn_other() RETURNS int LANGUAGE other SECURITY DEFINER SET search_path = public AS 'BEGIN RETURN 1; END';

-- These do no harm.
CREATE FUNCTION fn_undone() RETURNS text LANGUAGE sql SET jwt.claims.org = '' AS $$ SELECT switch_org('acme') $$;
CREATE FUNCTION fn_restored() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE mine text := current_setting('jwt.claims.org', true);
BEGIN
  PERFORM set_config('jwt.claims.org', 'acme', true);
  INSERT INTO log VALUES ('SET ROLE bodies_admin');
  PERFORM set_config('jwt.claims.org', coalesce(mine, ''), true);
  RETURN (SELECT count(*) FROM tb_doc);
END $$;
CREATE FUNCTION fn_logged() RETURNS bigint LANGUAGE sql SECURITY DEFINER SET search_path = public
  AS $$ INSERT INTO log VALUES ('read'); SELECT count(*) FROM tb_public $$;
CREATE FUNCTION fn_quoted(p_line text) RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = public
  AS $$ BEGIN EXECUTE format('INSERT INTO log VALUES (%L)', p_line); END $$;

GRANT ALL ON ALL TABLES IN SCHEMA public TO bodies_user, bodies_admin;
