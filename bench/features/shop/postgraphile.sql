-- PostGraphile reads the tables. These functions give it what the others get from v_order, from aggregates and from
-- mutation_response, in the form that it expects.
CREATE FUNCTION tb_order_units(o tb_order) RETURNS int LANGUAGE sql STABLE AS $$
  SELECT coalesce(sum(quantity), 0)::int FROM tb_line WHERE order_id = o.id
$$;

CREATE FUNCTION orders_from(status text, least_total numeric) RETURNS SETOF tb_order LANGUAGE sql STABLE AS $$
  SELECT * FROM tb_order o WHERE o.status = $1 AND total >= $2 ORDER BY placed_on DESC, id
$$;

CREATE TYPE totals AS (count int, total numeric);
CREATE FUNCTION order_totals(status text) RETURNS totals LANGUAGE sql STABLE AS $$
  SELECT count(*)::int, sum(total) FROM tb_order o WHERE o.status = $1
$$;

CREATE FUNCTION place_order(customer uuid, contact text, lines jsonb) RETURNS tb_order LANGUAGE plpgsql AS $$
DECLARE response mutation_response := fn_place_order(customer, contact, lines); placed tb_order;
BEGIN
  IF response.status <> 'success' THEN
    RAISE '%', response.message;
  END IF;
  SELECT * INTO placed FROM tb_order WHERE id = response.entity_id::uuid;
  RETURN placed;
END $$;

-- PostGraphile sorts and filters only by a column that leads an index, and these follow tenant_id.
COMMENT ON COLUMN tb_order.placed_on IS '@behavior +orderBy';
COMMENT ON COLUMN tb_order.status IS '@behavior +filterBy';
