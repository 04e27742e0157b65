CREATE ROLE release1_clerk;
CREATE ROLE release1_guest;
CREATE SCHEMA api;

CREATE TYPE mood AS ENUM ('so so', 'glad');
CREATE TABLE tb_shelf (pk int PRIMARY KEY, id text UNIQUE NOT NULL, name text NOT NULL, visits int NOT NULL DEFAULT 0);
CREATE TABLE tv_book (id int PRIMARY KEY, fk_shelf int, mood mood, tags text[], data jsonb NOT NULL);
CREATE INDEX ON tv_book (((data->>'page_count')::int));
CREATE TABLE api.stamps (code text PRIMARY KEY, worth int NOT NULL);
CREATE TABLE tb_refusal (who text);
ALTER TABLE tv_book ENABLE ROW LEVEL SECURITY;
CREATE POLICY visible ON tv_book USING (current_user = 'release1_clerk' OR mood = 'glad');

INSERT INTO tb_shelf VALUES (1, 'a', 'Fiction'), (2, 'b', 'Spare');
INSERT INTO tv_book VALUES
  (1, 1, 'glad', '{old}', '{"id": 1, "name": "Emma", "page_count": 474, "cost": 4.50, "cover": {"colour": "red"}}'),
  (2, 1, 'so so', '{}', '{"id": 2, "name": "Kim", "page_count": 90, "cost": 3, "cover": null}');
INSERT INTO api.stamps VALUES ('x', 1), ('y', 5), ('z', 3);

CREATE FUNCTION fn_add_book(p_id int, p_name text, p_pages int, p_mood mood DEFAULT 'so so') RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO tv_book VALUES (p_id, 1, p_mood, '{}', jsonb_build_object('id', p_id, 'name', p_name, 'page_count', p_pages))
  RETURNING mutation_success('Added', id) $$;

CREATE FUNCTION fn_borrow(p_who text) RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO tb_refusal VALUES (p_who) RETURNING ROW('lent_out', who, NULL, NULL, NULL, NULL, NULL, NULL)::mutation_response $$;

CREATE FUNCTION fn_update_shelf(p_id text, OUT succeeded boolean, OUT state_changed boolean, OUT error_class text, OUT status_detail text,
  OUT http_status smallint, OUT error_detail jsonb, OUT message text, OUT entity_id text, OUT entity_type text, OUT entity jsonb,
  OUT updated_fields text[], OUT cascade jsonb, OUT metadata jsonb) LANGUAGE plpgsql AS $$
BEGIN
  UPDATE tb_shelf SET visits = visits + 1 WHERE id = p_id;
  succeeded := FOUND; state_changed := FOUND; error_class := 'not_found'; entity_id := p_id; cascade := cascade_updated('Shelf', p_id, NULL);
END $$;

CREATE FUNCTION fn_delete_shelf(p_id text) RETURNS void LANGUAGE sql STRICT AS 'DELETE FROM tb_shelf WHERE id = p_id';

CREATE TYPE pass AS (role text, sub text);
CREATE FUNCTION fn_login(p_name text) RETURNS pass LANGUAGE sql RETURN ROW('release1_clerk', p_name)::pass;

CREATE TYPE room AS (number int);
CREATE TYPE spot AS (floor int, room room);
CREATE FUNCTION fn_find(p_spot spot) RETURNS jsonb LANGUAGE sql IMMUTABLE RETURN
  CASE (p_spot).floor WHEN 1 THEN jsonb_build_object('colour', 'room ' || ((p_spot).room).number) ELSE '{"reason": "closed"}' END;
CREATE FUNCTION fn_cover(wanted text) RETURNS TABLE (colour text) LANGUAGE sql IMMUTABLE AS 'SELECT upper(wanted)';

CREATE FUNCTION api.phrase(text = lower(' AND '), VARIADIC words text[] = NULL) RETURNS text LANGUAGE sql IMMUTABLE RETURN array_to_string(words, $1);
CREATE FUNCTION api.stamps_label(stamp api.stamps, mark text = '#') RETURNS text LANGUAGE sql IMMUTABLE RETURN mark || stamp.code;
CREATE FUNCTION api.dearest() RETURNS SETOF api.stamps LANGUAGE sql STABLE AS 'SELECT * FROM api.stamps ORDER BY worth DESC';
CREATE FUNCTION api.reprice(p_code text, p_worth int) RETURNS api.stamps LANGUAGE sql AS
  'UPDATE api.stamps SET worth = p_worth WHERE code = p_code RETURNING *';

GRANT USAGE ON SCHEMA api TO release1_clerk, release1_guest;
GRANT ALL ON ALL TABLES IN SCHEMA public, api TO release1_clerk, release1_guest;
