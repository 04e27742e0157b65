CREATE ROLE import_clerk; CREATE ROLE import_packer; CREATE ROLE authenticated;
CREATE TABLE tb_order (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, shop_id int NOT NULL, state text NOT NULL, buyer_email text, margin int, clerk text);
INSERT INTO tb_order (shop_id, state, buyer_email, margin) VALUES (1, 'OPEN', 'ann@a', 5), (1, 'SHIPPED', 'bob@a', 6), (2, 'OPEN', 'cy@a', 7);
CREATE VIEW v_order AS
  SELECT id, shop_id, jsonb_build_object('id', id, 'state', state, 'buyer_email', buyer_email, 'margin', margin) AS data FROM tb_order;
CREATE VIEW v_open_order AS SELECT * FROM v_order WHERE data->>'state' = 'OPEN';
CREATE VIEW v_subscription AS SELECT 1 AS id, 1 AS shop_id;

-- The names of the parameters say nothing, so that only their positions can bind them.
CREATE FUNCTION fn_place(a text, b text, c int, d text) RETURNS SETOF v_order LANGUAGE sql AS $$
  INSERT INTO tb_order (buyer_email, state, shop_id, clerk) VALUES (a, b, c, d);
  SELECT * FROM v_order WHERE data->>'buyer_email' = a;
$$;
CREATE FUNCTION fn_amend(a jsonb, b int, c text) RETURNS SETOF v_order LANGUAGE sql AS $$
  UPDATE tb_order SET state = a->>'state', clerk = c WHERE buyer_email = a->>'buyer_email' AND shop_id = b;
  SELECT * FROM v_order WHERE data->>'buyer_email' = a->>'buyer_email' AND shop_id = b;
$$;
GRANT ALL ON ALL TABLES IN SCHEMA public TO import_clerk, import_packer, authenticated;
