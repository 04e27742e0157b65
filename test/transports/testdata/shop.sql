DO $$ BEGIN
  CREATE ROLE shop_guest; CREATE ROLE shop_clerk; CREATE ROLE shop_boss;
EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO shop_guest, shop_clerk, shop_boss;

CREATE TYPE state AS ENUM ('new', 'sold out');
CREATE TABLE shelf (id text PRIMARY KEY, name text NOT NULL);
CREATE TABLE item (
  id int PRIMARY KEY, shelf_id text REFERENCES shelf DEFERRABLE INITIALLY DEFERRED, name text NOT NULL UNIQUE, note text DEFAULT 'none',
  price numeric, serial bigint, cost int NOT NULL DEFAULT 7777, weight float8, state state NOT NULL DEFAULT 'new', tags text[], extra jsonb, part jsonb);
CREATE TABLE ledger (line text NOT NULL);

INSERT INTO shelf VALUES ('a/1', 'Top');
INSERT INTO item VALUES
  (1, 'a/1', 'Anvil', NULL, 1234567890123456789012345678901234567890.10, 750727362669608961, 7777, 'NaN', 'new', '{iron,NULL}',
   '{"n": 9007199254740993}', '{"name": "horn", "parts": [{"name": "tip", "parts": []}]}'),
  (2, 'a/1', 'Bell', 'loud', 5, 2, 7777, 1.5, 'sold out', '{}', NULL, NULL),
  (3, NULL, 'Comb', 'fine', 5, 3, 7777, NULL, 'new', NULL, NULL, NULL);

CREATE FUNCTION fn_create_item(p_input jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int := (SELECT max(id) + 1 FROM item);
BEGIN
  IF p_input->>'name' = '' THEN
    RETURN mutation_failure('validation', 'Not valid', field_error('shelf_id', 'blank', 'Name it'));
  ELSIF p_input->>'name' = 'Anvil' THEN
    RETURN mutation_noop('It is there', 1);
  END IF;
  INSERT INTO item (id, shelf_id, name, price, serial, cost)
  VALUES (new_id, p_input->>'shelf_id', p_input->>'name', (p_input->>'price')::numeric, (p_input->>'serial')::bigint, coalesce((p_input->>'cost')::int, 7777));
  RETURN mutation_success('Created', new_id, cascade => cascade_merge(cascade_created('Item', new_id, NULL), cascade_invalidate('items')));
END $$;

CREATE FUNCTION fn_update_item(p_id int, p_change jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  UPDATE item SET note = CASE WHEN p_change ? 'note' THEN p_change->>'note' ELSE note END, name = coalesce(p_change->>'name', name) WHERE id = p_id;
  IF NOT FOUND THEN RETURN mutation_failure('not_found', 'No such item'); END IF;
  RETURN mutation_success('Updated', p_id, updated_fields => ARRAY(SELECT jsonb_object_keys(p_change)), cascade => cascade_updated('Item', p_id, NULL));
END $$;

CREATE FUNCTION fn_delete_item(p_item_id int, p_reason text DEFAULT 'unsaid') RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO ledger VALUES (p_reason);
  DELETE FROM item WHERE id = p_item_id;
  IF NOT FOUND THEN RETURN mutation_failure('not_found', 'No such item', field_error('item_id', 'gone', 'Look again')); END IF;
  RETURN mutation_success('Deleted', p_item_id, cascade => cascade_deleted('Item', p_item_id));
END $$;

CREATE FUNCTION fn_create_shelf(p_id text) RETURNS shelf LANGUAGE sql AS $$ INSERT INTO shelf VALUES (p_id, 'New') RETURNING * $$;
CREATE FUNCTION fn_update_shelf(p_id text, p_name text) RETURNS shelf LANGUAGE sql AS $$ UPDATE shelf SET name = p_name WHERE id = p_id RETURNING * $$;

-- These write, and then end as they are told to.
CREATE FUNCTION fn_attempt(p_ending text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE r mutation_response := mutation_success('As told', 2, metadata => '{"n": 9007199254740993}');
BEGIN
  INSERT INTO ledger VALUES (p_ending);
  CASE p_ending
    WHEN 'raise' THEN RAISE EXCEPTION 'Not today';
    WHEN 'divide' THEN PERFORM 1 / (length(p_ending) - 6);
    WHEN 'crash' THEN RAISE EXCEPTION 'secret' USING ERRCODE = 'XX000';
    WHEN 'sleep' THEN PERFORM pg_sleep(60);
    WHEN 'unfit' THEN r.entity := (SELECT to_jsonb(i) || '{"name": null}' FROM item i WHERE id = 2);
    WHEN 'huge' THEN r.entity := (SELECT to_jsonb(i) || '{"serial": 99999999999999999999}' FROM item i WHERE id = 2);
    WHEN 'wordy' THEN r.status := 'conflict'; r.metadata := to_jsonb(repeat('x', 20000));
    ELSE r.status := p_ending;
  END CASE;
  RETURN r;
END $$;

CREATE FUNCTION fn_count(p_line text) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO ledger VALUES (p_line);
  IF p_line = 'raise' THEN RAISE EXCEPTION 'Not today'; END IF;
  IF p_line = 'none' THEN RAISE no_data_found USING MESSAGE = 'No such line'; END IF;
  IF p_line = 'strict' THEN SELECT line INTO STRICT p_line FROM ledger WHERE false; END IF;
  RETURN length(p_line);
END $$;

CREATE FUNCTION fn_answer(p_with jsonb) RETURNS jsonb LANGUAGE sql AS $$ INSERT INTO ledger VALUES (p_with) RETURNING p_with $$;

CREATE FUNCTION fn_echo(p_input jsonb) RETURNS jsonb LANGUAGE sql STABLE RETURN p_input;
CREATE FUNCTION fn_greet(p_fields text, p_times int, p_loud boolean DEFAULT false, p_also text[] DEFAULT '{}') RETURNS jsonb LANGUAGE sql STABLE
RETURN jsonb_build_object('name', concat_ws(' ', repeat(p_fields, p_times), p_loud, p_also), 'parts', '[]'::jsonb);
