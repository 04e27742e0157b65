CREATE TYPE state AS ENUM ('new', 'on sale');
CREATE SCHEMA shop;
CREATE TABLE shop.item (
  id int PRIMARY KEY, note text, tags text[], stock bigint, price numeric, added timestamptz, local_time timestamp, day date,
  opens time, token uuid, extra jsonb, state state, rank smallint, weight float8
);
INSERT INTO shop.item VALUES
  (1, 'Kept', '{a}', 9007199254740993, 0.10, '2025-01-15T10:30:00Z', '2025-01-15T10:30:00', '2025-01-15', '10:30',
   '550e8400-e29b-41d4-a716-446655440000', '{"a": null}', 'on sale', 3, 1.5);
INSERT INTO shop.item (id) VALUES (2);

CREATE TABLE received (input jsonb, caller text);
CREATE FUNCTION fn_edit_item(p_input jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF (p_input ->> 'stock')::bigint < 0 THEN
    RETURN mutation_typed_error('conflict:out_of_stock', 'Too few', jsonb_build_object('missing', -(p_input ->> 'stock')::bigint));
  END IF;
  INSERT INTO received VALUES (p_input, current_setting('jwt.claims.sub', true));
  UPDATE shop.item SET note = CASE WHEN p_input ? 'note' THEN p_input ->> 'note' ELSE note END WHERE id = 1;
  RETURN mutation_success('Edited', 1);
END $$;
