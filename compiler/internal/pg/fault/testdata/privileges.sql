-- As in statements.sql. The entries are called as CALLER, and checked by a role that has no privileges of its own.
CREATE ROLE CALLER; CREATE ROLE DEFINER_; CREATE ROLE CHECKER NOINHERIT; GRANT CALLER TO CHECKER;
CREATE TABLE open (id serial, name text); GRANT ALL ON open TO CALLER;
CREATE TABLE numbered (id int GENERATED ALWAYS AS IDENTITY, name text); GRANT INSERT ON numbered TO CALLER;
CREATE TABLE part (id int PRIMARY KEY, name text, secret text); GRANT SELECT (id, name), UPDATE (name), INSERT (id) ON part TO CALLER;
CREATE TABLE closed (id int); GRANT INSERT ON closed TO DEFINER_;
CREATE VIEW v_closed AS TABLE closed; GRANT SELECT ON v_closed TO CALLER;
CREATE SCHEMA app; GRANT USAGE ON SCHEMA app TO CALLER; CREATE TABLE app.item (id int); GRANT ALL ON app.item TO CALLER;
CREATE SCHEMA private; GRANT USAGE ON SCHEMA private TO DEFINER_; CREATE TABLE private.item (n int); GRANT ALL ON private.item TO CALLER, DEFINER_;
CREATE FUNCTION forbidden() RETURNS int RETURN 1; REVOKE EXECUTE ON FUNCTION forbidden FROM PUBLIC;
SET check_function_bodies = off;

CREATE FUNCTION case_allowed() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO open (id, name) VALUES (1, ''); INSERT INTO numbered (name) VALUES (''); INSERT INTO part (id) VALUES (1);
  UPDATE part SET name = name || '' WHERE id = 1;
  PERFORM name AS secret FROM part WHERE EXISTS (SELECT FROM (SELECT '' AS secret) s WHERE secret = '') ORDER BY secret FOR UPDATE;
  PERFORM FROM v_closed, app.item, (WITH closed AS (SELECT) TABLE closed) c;
  IF has_table_privilege('closed', 'DELETE') THEN DELETE FROM closed; END IF;
END $$;
CREATE FUNCTION case_caught() RETURNS void LANGUAGE plpgsql AS $$ BEGIN DELETE FROM closed; EXCEPTION WHEN insufficient_privilege THEN END $$;
CREATE FUNCTION case_lacking() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO open (name) VALUES (''); -- error FQ906
  PERFORM nextval('public.open_id_seq'); -- error FQ906
  INSERT INTO numbered (name) VALUES ('') ON CONFLICT DO NOTHING;
  PERFORM * FROM part; -- error FQ906
  UPDATE part SET secret = ''; -- error FQ906
  UPDATE part SET name = '' WHERE secret = ''; -- error FQ906
  INSERT INTO part (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET secret = ''; -- error FQ906
  DELETE FROM part; -- error FQ906
  TRUNCATE part; -- error FQ906
  PERFORM FROM v_closed FOR SHARE; -- error FQ906
  PERFORM forbidden(); -- error FQ906
  PERFORM nothing FROM app.item; -- error FQ901
END $$;
CREATE FUNCTION case_schema() RETURNS void LANGUAGE sql AS $$ -- note FQ908
  DELETE FROM private.item -- error FQ906
$$;

CREATE FUNCTION writes_closed() RETURNS void LANGUAGE sql AS 'INSERT INTO closed VALUES (1)';
CREATE FUNCTION case_definer() RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = private, public AS $$ -- note FQ908
  SELECT writes_closed(); UPDATE item SET n = 1
$$;
ALTER FUNCTION case_definer OWNER TO DEFINER_;
CREATE FUNCTION case_definer_lacks() RETURNS void LANGUAGE sql SECURITY DEFINER AS $$
  DELETE FROM open -- error FQ906
$$;
ALTER FUNCTION case_definer_lacks OWNER TO DEFINER_;

CREATE TABLE watched (id int, name text); GRANT ALL ON watched TO CALLER;
CREATE FUNCTION logs() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  IF TG_OP = 'DELETE' THEN
    INSERT INTO closed VALUES (1); -- error FQ906
  ELSIF TG_OP = 'UPDATE' THEN
    DELETE FROM closed;
  END IF;
  RETURN NULL;
END $$;
CREATE TRIGGER a AFTER INSERT OR DELETE OR UPDATE OF name ON watched EXECUTE FUNCTION logs();
CREATE FUNCTION case_harmless_events() RETURNS void LANGUAGE sql AS 'INSERT INTO watched VALUES (1); UPDATE watched SET id = 2';
CREATE FUNCTION case_trigger() RETURNS void LANGUAGE sql AS 'DELETE FROM watched';
