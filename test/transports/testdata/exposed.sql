CREATE SCHEMA api;
CREATE TYPE api.mood AS ENUM ('calm', 'on edge');
-- Its name is a word of the Protocol Buffers language.
CREATE TABLE api.message (id bigint PRIMARY KEY, sent_at timestamptz, score numeric, mood api.mood, meta jsonb, rank smallint, address_1 text, address1 text);
CREATE TABLE api.seats (hall text, seat_number int, message_id bigint REFERENCES api.message, PRIMARY KEY (hall, seat_number));
CREATE VIEW api.totals AS SELECT count(*) AS seats FROM api.seats;
INSERT INTO api.message VALUES (750727362669608961, 'infinity', 0.10, 'on edge', '{"a": 1}', 4, 'x', 'y');
INSERT INTO api.seats VALUES ('east wing', 7, 750727362669608961);

CREATE FUNCTION api.create_seat(hall text, seat_number int = 1) RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO api.seats VALUES (hall, seat_number) RETURNING mutation_success(entity => to_jsonb(seats)) $$;
CREATE FUNCTION api.delete_seat(hall text, seat_number int) RETURNS mutation_response LANGUAGE sql AS $$
  DELETE FROM api.seats s WHERE (s.hall, s.seat_number) = ($1, $2) RETURNING mutation_success() $$;
CREATE FUNCTION api.sweep() RETURNS void LANGUAGE sql AS 'SELECT';
CREATE FUNCTION api.odd(upto int) RETURNS SETOF int LANGUAGE sql AS 'SELECT nullif(n % 2 * n, 0) FROM generate_series(1, upto) n';
CREATE FUNCTION api.in_hall(wanted text) RETURNS SETOF api.seats LANGUAGE sql STABLE AS 'SELECT * FROM api.seats WHERE hall = wanted';
CREATE FUNCTION api.seats_label(seat api.seats) RETURNS text LANGUAGE sql STABLE RETURN seat.hall || seat.seat_number;
CREATE FUNCTION api.seats_near(seat api.seats, n int) RETURNS boolean LANGUAGE sql STABLE RETURN abs(seat.seat_number - n) < 2;
