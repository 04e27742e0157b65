-- The statements here pass PostgreSQL's parser. The functions are entries, and have comments, as in statements.sql.
SET check_function_bodies = off;
CREATE TYPE pair AS (n int, label text);
CREATE DOMAIN currency AS text DEFAULT 'EUR';
CREATE DOMAIN needed AS text NOT NULL;
CREATE TABLE product (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, tenant int DEFAULT 1, sku text, mail text, code text, place int, stock int,
  UNIQUE (tenant, sku));
CREATE UNIQUE INDEX ON product (tenant, lower(mail));
CREATE UNIQUE INDEX ON product (code) WHERE stock > 0;
CREATE INDEX ON product (sku);
CREATE TABLE seat (place int UNIQUE DEFERRABLE);
CREATE TABLE line (product int, quantity int);

-- ON CONFLICT.
CREATE FUNCTION case_part_of_key() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO product (sku) VALUES ('a')
  ON CONFLICT (sku) DO UPDATE SET stock = 1; -- error FQ901
END $$;
CREATE FUNCTION case_more_than_key() RETURNS void LANGUAGE sql AS $$
  WITH added AS (INSERT INTO product (sku) VALUES ('a') ON CONFLICT (tenant, sku, code) DO NOTHING) SELECT -- error FQ901
$$;
CREATE FUNCTION case_expression_key() RETURNS void LANGUAGE sql AS $$
  INSERT INTO product (sku) VALUES ('a') ON CONFLICT (lower(mail)) DO NOTHING -- error FQ901
$$;
CREATE FUNCTION case_partial_key() RETURNS void LANGUAGE sql AS $$
  INSERT INTO product (sku) VALUES ('a') ON CONFLICT (code) DO NOTHING -- error FQ901
$$;
CREATE FUNCTION case_deferrable_key() RETURNS void LANGUAGE sql AS $$
  INSERT INTO seat VALUES (1) ON CONFLICT (place) DO NOTHING -- error FQ901
$$;
CREATE FUNCTION case_matching_keys() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO product (sku) VALUES ('a') ON CONFLICT (sku, tenant, sku) DO NOTHING;
  INSERT INTO product (sku) VALUES ('a') ON CONFLICT (tenant, (sku::text)) DO NOTHING;
  INSERT INTO product (sku) VALUES ('b') ON CONFLICT (tenant, lower(mail)) DO NOTHING;
  INSERT INTO product (sku) VALUES ('c') ON CONFLICT (code) WHERE stock > 0 DO NOTHING;
  INSERT INTO product (sku) VALUES ('d') ON CONFLICT ON CONSTRAINT product_pkey DO NOTHING;
END $$;

-- Locks.
CREATE FUNCTION case_locks_left_join() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM FROM product p LEFT JOIN line l ON l.product = p.id WHERE p.id = 1 AND stock > 0 FOR UPDATE; -- error FQ907
END $$;
CREATE FUNCTION case_locks_right_join() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM FROM line l RIGHT JOIN product p ON l.product = p.id JOIN seat s ON s.place = p.place FOR SHARE OF l; -- error FQ907
END $$;
CREATE FUNCTION case_locks_that_work() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM FROM product p LEFT JOIN line l ON l.product = p.id FOR UPDATE OF p;
  PERFORM FROM product p LEFT JOIN line l ON l.product = p.id WHERE quantity > 0 FOR UPDATE;
  PERFORM FROM product p LEFT JOIN line l ON l.product = p.id JOIN seat s ON s.place = l.quantity FOR UPDATE;
  PERFORM FROM product p LEFT JOIN line l ON l.product = p.id JOIN line m USING (quantity) FOR UPDATE;
  PERFORM FROM product p LEFT JOIN line l ON l.product = p.id WHERE EXISTS (SELECT FROM seat WHERE seat.place = l.quantity) FOR UPDATE OF p;
  PERFORM FROM (SELECT quantity FROM product p LEFT JOIN line l ON l.product = p.id FOR UPDATE) s WHERE quantity > 0;
END $$;

-- Columns that need a value.
CREATE TABLE price (id serial, amount int NOT NULL, unit currency NOT NULL, twice int NOT NULL GENERATED ALWAYS AS (amount * 2) STORED);
CREATE TABLE labelled (n int, label needed);
CREATE TABLE filled (n int, label text NOT NULL) PARTITION BY LIST (n);
CREATE TABLE filled_rest PARTITION OF filled DEFAULT;
CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.label := ''; RETURN NEW; END $$;
CREATE FUNCTION idle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
CREATE TRIGGER a BEFORE INSERT ON filled_rest FOR EACH ROW EXECUTE FUNCTION fill();
CREATE TRIGGER a AFTER INSERT ON price FOR EACH ROW EXECUTE FUNCTION idle();
CREATE FUNCTION case_omits_column() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO price (id) VALUES (1); -- error FQ907
END $$;
CREATE FUNCTION case_too_few_values() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO price SELECT 1 UNION SELECT 2; -- error FQ907
END $$;
CREATE FUNCTION case_omits_domain() RETURNS void LANGUAGE sql AS $$
  INSERT INTO labelled DEFAULT VALUES -- error FQ907
$$;
CREATE FUNCTION case_omits_nothing_needed(p pair = (1, 'a')) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO price (amount) VALUES (1);
  INSERT INTO price VALUES (1, 1);
  INSERT INTO labelled VALUES (p.*);
  INSERT INTO labelled SELECT (p).*;
  INSERT INTO filled (n) VALUES (1);
  BEGIN INSERT INTO price (id) VALUES (1); EXCEPTION WHEN not_null_violation THEN END;
  IF NOT EXISTS (SELECT FROM pg_attribute WHERE attname = 'amount') THEN INSERT INTO price (id) VALUES (1); END IF;
END $$;

-- Temporary tables.
CREATE FUNCTION makes_line() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  CREATE TEMP TABLE line (z int); CREATE TEMP TABLE work (sku text, n int); ALTER TABLE work ADD extra int;
END $$;
CREATE FUNCTION sets_z() RETURNS void LANGUAGE plpgsql AS $$ BEGIN -- note FQ908
  UPDATE line SET z = 1; -- error FQ901
END $$;
CREATE FUNCTION case_with_temporary() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM makes_line(); PERFORM sets_z(); END $$;
CREATE FUNCTION case_without_temporary() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM sets_z(); END $$;
CREATE FUNCTION case_temporary_of_another() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  DELETE FROM work; -- error FQ901
  UPDATE product SET extra = 1; -- error FQ901
END $$;
CREATE FUNCTION case_joins_temporary() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM makes_line(); -- note FQ908
  UPDATE product p SET stok = stock - work.n FROM work WHERE work.sku = p.sku; -- error FQ901
  DELETE FROM work USING product p WHERE work.sku = p.skew; -- error FQ901
  INSERT INTO work SELECT sku FROM products; -- error FQ901
  INSERT INTO price (id) SELECT n FROM work; -- error FQ907
END $$;
CREATE FUNCTION case_joins_temporary_well() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM makes_line(); -- note FQ908
  UPDATE product p SET stock = stock - n FROM work WHERE work.sku = p.sku AND p.ctid IS NULL;
  PERFORM FROM product p WHERE EXISTS (SELECT FROM work p WHERE p.extra = 1);
END $$;
CREATE FUNCTION case_makes_lasting() RETURNS void LANGUAGE plpgsql AS $$ BEGIN CREATE TABLE lasting (); END $$;
CREATE FUNCTION case_uses_lasting() RETURNS void LANGUAGE plpgsql AS $$ BEGIN -- note FQ908
  IF random() > 1 THEN DELETE FROM lasting; END IF;
END $$;

-- Rows of constants.
CREATE FUNCTION case_short_row() RETURNS pair LANGUAGE plpgsql AS $$ BEGIN
  RETURN ROW('a'); -- error FQ905
END $$;
CREATE FUNCTION case_string_in_row() RETURNS pair LANGUAGE plpgsql AS $$ BEGIN
  RETURN (1, 'a'); -- error FQ905
END $$;
CREATE FUNCTION case_null_in_row() RETURNS SETOF pair LANGUAGE plpgsql AS $$ BEGIN
  RETURN NEXT (1, NULL); -- error FQ905
END $$;
CREATE FUNCTION case_cast_row() RETURNS pair LANGUAGE plpgsql AS $$ BEGIN RETURN (NULL, 'a')::pair; END $$;

-- Transactions, conditions and arguments.
CREATE FUNCTION case_commit() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  COMMIT; -- error FQ907
END $$;
CREATE PROCEDURE undoes() LANGUAGE plpgsql AS $$ BEGIN
  ROLLBACK; -- error FQ907
END $$;
CREATE FUNCTION case_rollback_in_procedure() RETURNS void LANGUAGE plpgsql AS $$ BEGIN CALL undoes(); END $$;
CREATE FUNCTION case_savepoint() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  SAVEPOINT a; -- error FQ907
END $$;
CREATE FUNCTION case_unknown_errcode() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  RAISE NOTICE 'a' USING ERRCODE = 'out_of_stock'; -- error FQ907
  RAISE NOTICE 'a' USING ERRCODE = 'p0001'; -- error FQ907
END $$;
CREATE FUNCTION case_known_errcodes() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  RAISE NOTICE 'a' USING ERRCODE = 'check_violation', HINT = 'out_of_stock';
  RAISE NOTICE 'a' USING ERRCODE = 'ZZ001';
END $$;
CREATE FUNCTION case_key_without_value() RETURNS jsonb LANGUAGE sql AS $$
  SELECT jsonb_build_object('count', 1, 'label') -- error FQ907
$$;
CREATE FUNCTION case_specifier() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM format('%d left', 1); -- error FQ907
  PERFORM format('100%'); -- error FQ907
END $$;
CREATE FUNCTION case_too_few_for_format() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM format('%2$s %s', 1, 2); -- error FQ907
END $$;
CREATE FUNCTION case_good_arguments() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM format('%%d %-3s %*I %1$L %*2$s', 1, 2, 'a'), format('%s %s', VARIADIC ARRAY[1, 2]), format('%s', 1, 2);
  PERFORM jsonb_build_object(VARIADIC ARRAY['a', 'b']), json_build_object();
END $$;

-- Ends that are not reached.
CREATE FUNCTION fail(message text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN RAISE '%', message; END $$;
CREATE FUNCTION fail_through() RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM fail('no'); END $$;
CREATE FUNCTION may_fail(n int) RETURNS void LANGUAGE plpgsql AS $$ BEGIN IF n = 0 THEN RETURN; END IF; PERFORM may_fail(n - 1); RAISE 'no'; END $$;
CREATE FUNCTION case_ends_by_failing(n int = 1) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF n > 0 THEN RETURN 1; END IF;
  PERFORM fail_through();
END $$;
CREATE FUNCTION case_may_end_by_failing(n int = 1) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF n > 0 THEN RETURN 1; END IF;
  PERFORM fail('no') WHERE n < 0;
  PERFORM may_fail(n);
END -- warning FQ904
$$;
CREATE FUNCTION case_opposite_conditions(n int = 1) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF FOUND THEN RETURN 1; ELSIF NOT FOUND THEN
    IF n IS NULL THEN RETURN 2; ELSIF n IS NOT NULL THEN RETURN 3; END IF;
  END IF;
END $$;
CREATE FUNCTION case_conditions_may_be_null(b boolean = true, p pair = NULL) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF b THEN RETURN 1; ELSIF NOT b THEN RETURN 2; ELSIF p IS NULL THEN RETURN 3; ELSIF p IS NOT NULL THEN RETURN 4; END IF;
END -- warning FQ904
$$;
CREATE FUNCTION case_retries() RETURNS int LANGUAGE plpgsql AS $$ DECLARE tries int := 3; BEGIN
  FOR i IN 1..tries LOOP
    BEGIN RETURN 1; EXCEPTION WHEN deadlock_detected THEN IF i = 3 THEN RAISE; END IF; END;
  END LOOP;
END $$;
CREATE FUNCTION case_retries_and_gives_up() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  FOR i IN 1..3 LOOP
    BEGIN RETURN 1; EXCEPTION WHEN deadlock_detected THEN IF i > 3 THEN RAISE; END IF; END;
  END LOOP;
END -- warning FQ904
$$;
