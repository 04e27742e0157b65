CREATE SCHEMA shop;
CREATE TYPE shop.state AS ENUM ('open', 'paid');
CREATE TABLE shop.item (id int PRIMARY KEY, name text, tags text[], state shop.state);
CREATE PROCEDURE next_id(INOUT id int) LANGUAGE sql AS 'SELECT id + 1';

CREATE FUNCTION declarations(OUT total int, p_id int, text, VARIADIC rest int[]) LANGUAGE plpgsql AS $$
#variable_conflict use_variable
<<top>>
DECLARE
  r shop.item%ROWTYPE;
  "Name" shop.item.name%TYPE COLLATE "C" NOT NULL := 'it''s';
  same p_id%TYPE DEFAULT p_id;
  states CONSTANT shop.state[] = '{open}';
  price numeric(10, 2);
  label ALIAS FOR $3;
  item int;
  exit double precision;
BEGIN
  r.name := label || "Name"; -- a comment
  r.tags[same:2] = ARRAY[declarations.p_id, $2];
  exit := 1;
  DECLARE
    same text := same;
  BEGIN
    SELECT item.id, top.r.name INTO STRICT top.same, same
    FROM shop.item WHERE item.id = item;
    SELECT * FROM shop.item INTO r;
    INSERT INTO shop.item SELECT r.* RETURNING id + 1 INTO total;
    UPDATE shop.item SET (id, name) = (SELECT p_id, same);
    CALL next_id(total);
  END;
END top $$;

CREATE FUNCTION control(query text, n int) RETURNS SETOF int LANGUAGE plpgsql AS $$
DECLARE
  r record;
  bound NO SCROLL CURSOR (low int, high int) FOR SELECT id FROM shop.item WHERE id BETWEEN low AND high;
  free refcursor;
BEGIN
  IF (CASE WHEN n > 0 THEN true END) THEN NULL; ELSIF n < 0 THEN RETURN; ELSE RETURN NEXT n; END IF;
  CASE n WHEN 1, 2 THEN PERFORM 1 FROM shop.item; ELSE ASSERT found, 'none'; END CASE;
  CASE WHEN n = 1 THEN RETURN QUERY SELECT n; END CASE;
  <<outer_loop>>
  FOR n IN REVERSE n..1 BY 2 LOOP
    WHILE n > 0 LOOP CONTINUE outer_loop WHEN n = 3; EXIT; END LOOP;
  END LOOP outer_loop;
  FOR r IN SELECT * FROM shop.item LOOP RETURN NEXT r.id; END LOOP;
  FOR n, query IN EXECUTE query USING n LOOP END LOOP;
  FOR row IN bound(high := 2, low := 1) LOOP RETURN NEXT row.id; END LOOP;
  FOREACH n IN ARRAY ARRAY[1, 2] LOOP END LOOP;
  OPEN bound(1, n);
  FETCH bound INTO n;
  OPEN free SCROLL FOR EXECUTE query;
  FETCH ABSOLUTE n FROM free INTO r;
  MOVE FORWARD ALL IN free;
  CLOSE free;
  EXECUTE 'SELECT $1' USING n INTO n;
  RETURN QUERY EXECUTE query USING 1, 2;
  GET DIAGNOSTICS n = ROW_COUNT;
  RAISE NOTICE E'%\n%', n, query USING HINT = 'h', DETAIL = query;
EXCEPTION
  WHEN unique_violation OR SQLSTATE '22012' THEN RAISE division_by_zero USING MESSAGE = SQLERRM;
  WHEN OTHERS THEN RAISE;
END $$;

CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.name := TG_OP || TG_ARGV[0] || OLD.name;
  RETURN NEW;
END;
$$;

CREATE FUNCTION in_string(OUT n int, id int, text) LANGUAGE sql AS $$
  DELETE FROM shop.item WHERE name = $2;;
  SELECT in_string.id
$$;

CREATE FUNCTION in_atomic(p_id int) RETURNS text LANGUAGE sql
BEGIN ATOMIC
  DELETE FROM shop.item WHERE id = p_id;
  RETURN CASE WHEN p_id > 0 THEN 'a' END;
END;

CREATE FUNCTION in_return(int) RETURNS int RETURN $1 + 1;
