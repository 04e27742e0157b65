CREATE VIEW v_customer WITH (security_invoker) AS
SELECT id, jsonb_build_object('id', id, 'name', name, 'email', email, 'order_count', order_count) AS data FROM tb_customer;

CREATE VIEW v_order WITH (security_invoker) AS
SELECT id, tenant_id, customer_id, status, placed_on, total,
  (SELECT coalesce(sum(quantity), 0)::int FROM tb_line l WHERE l.order_id = o.id) AS units
FROM tb_order o;

GRANT SELECT ON v_customer, v_order TO shop_user;

CREATE FUNCTION fn_search_products(p_text text) RETURNS SETOF tb_product LANGUAGE sql STABLE AS $$
  SELECT * FROM tb_product WHERE name ILIKE '%' || p_text || '%' ORDER BY sku LIMIT 10
$$;

-- This function can fail after it has written, so its caller must look at the status before it commits.
CREATE FUNCTION fn_place_order(p_customer_id uuid, p_contact text, p_lines jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE tenant int; new_id uuid; amount numeric; known int;
BEGIN
  UPDATE tb_customer SET order_count = order_count + 1 WHERE id = p_customer_id RETURNING tenant_id INTO tenant;
  IF NOT FOUND THEN
    RETURN mutation_failure('not_found', 'No such customer');
  END IF;
  SELECT sum(l.quantity * p.price), count(*) INTO amount, known
  FROM jsonb_to_recordset(p_lines) l (product uuid, quantity int) JOIN tb_product p ON p.id = l.product;
  IF known < jsonb_array_length(p_lines) THEN
    RETURN mutation_failure('not_found', 'No such product');
  END IF;
  INSERT INTO tb_order (tenant_id, customer_id, total, contact) VALUES (tenant, p_customer_id, amount, p_contact) RETURNING id INTO new_id;
  INSERT INTO tb_line (tenant_id, order_id, product_id, quantity)
  SELECT tenant, new_id, product, quantity FROM jsonb_to_recordset(p_lines) l (product uuid, quantity int);
  RETURN mutation_success('Order placed', new_id);
END $$;
