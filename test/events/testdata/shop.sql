CREATE TYPE order_status AS ENUM ('open', 'paid', 'on hold');
CREATE TABLE tb_customer (pk serial PRIMARY KEY, id int NOT NULL UNIQUE, email text NOT NULL, note text);
CREATE TABLE tb_order (
  id          int PRIMARY KEY,
  fk_customer int NOT NULL REFERENCES tb_customer ON DELETE CASCADE,
  status      order_status NOT NULL DEFAULT 'open',
  total       numeric NOT NULL DEFAULT 0,
  note        text
);
CREATE INDEX ON tb_order (fk_customer);
CREATE TABLE tb_line (id serial PRIMARY KEY, order_id int NOT NULL REFERENCES tb_order ON DELETE CASCADE, sku text NOT NULL);
CREATE INDEX ON tb_line (order_id);

CREATE VIEW v_customer AS SELECT id, pk, jsonb_build_object('id', id, 'email', email) AS data FROM tb_customer;
CREATE VIEW v_line AS SELECT id, order_id, sku FROM tb_line;
CREATE VIEW v_order AS
SELECT o.id, o.fk_customer, jsonb_build_object(
  'id', o.id, 'status', o.status, 'total', o.total,
  'buyer', jsonb_build_object('id', c.id, 'email', c.email, 'note', c.note),
  'line_count', (SELECT count(*) FROM tb_line l WHERE l.order_id = o.id)) AS data
FROM tb_order o JOIN tb_customer c ON c.pk = o.fk_customer;

-- It writes whatever status it is to report, so that an event of a failure or a noop would have something to read.
CREATE FUNCTION fn_place_order(id int, outcome text DEFAULT 'success') RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  r mutation_response;
BEGIN
  INSERT INTO tb_order AS o VALUES (fn_place_order.id, 1, 'open', 10) ON CONFLICT ON CONSTRAINT tb_order_pkey DO UPDATE SET total = o.total + 1;
  r.status := outcome;
  r.entity_id := id;
  RETURN r;
END $$;

CREATE FUNCTION fn_cancel_order(id int) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  r mutation_response;
BEGIN
  r.entity := (SELECT v.data FROM v_order v WHERE v.id = fn_cancel_order.id);
  DELETE FROM tb_order o WHERE o.id = fn_cancel_order.id;
  r.status := 'deleted';
  r.entity_id := id;
  RETURN r;
END $$;

INSERT INTO tb_customer (id, email) VALUES (1, 'ann@example.com'), (2, 'bob@example.com');
