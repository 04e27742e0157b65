CREATE TABLE tb_task (id int PRIMARY KEY, name text, token uuid);

CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.nmae := trim(NEW.name);
  RETURN NEW;
END $$;
CREATE TRIGGER touch BEFORE UPDATE ON tb_task FOR EACH ROW EXECUTE FUNCTION touch();

CREATE FUNCTION fn_rename(id int, p_name text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
  n int;
BEGIN
  UPDATE tb_task SET name = p_name
  WHERE id = 1;
  SELECT token INTO n FROM tb_task;
  SELECT 1;
  IF FOUND THEN
    RETURN n;
  END IF;
END $$;

CREATE FUNCTION fn_clear() RETURNS void LANGUAGE sql AS 'UPDATE tb_task SET name = NULL';

CREATE FUNCTION fn_counts() RETURNS SETOF int LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN QUERY SELECT count(*) FROM tb_task;
END $$;

-- The database has a body that no file has.
DO $do$ BEGIN
  CREATE FUNCTION fn_elsewhere() RETURNS void LANGUAGE plpgsql AS $$
  BEGIN
    DELETE FROM tb_tasks;
  END $$;
END $do$;

SET check_function_bodies = off;
CREATE FUNCTION fn_unreadable() RETURNS void LANGUAGE plpgsql AS 'BEGIN n := 1; END';
CREATE FUNCTION fn_accepted() RETURNS void LANGUAGE plpgsql AS 'BEGIN DELETE FROM tb_tasks; EXCEPTION WHEN OTHERS THEN END';
CREATE FUNCTION not_served() RETURNS void LANGUAGE sql AS 'DELETE FROM tb_tasks';
