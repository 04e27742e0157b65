CREATE OR REPLACE VIEW v_customer AS
SELECT c.id, jsonb_build_object(
         'id', c.id,
         'name', c.name,
         'net_worth', (SELECT coalesce(sum(a.balance), 0) FROM tb_account a WHERE a.owner_id = c.id)) AS data
FROM tb_customer c;

CREATE OR REPLACE VIEW v_account AS
SELECT id, owner_id, jsonb_build_object('id', id, 'owner_id', owner_id, 'name', name, 'balance', balance) AS data
FROM tb_account;

CREATE OR REPLACE VIEW v_transfer AS
SELECT id, from_id, to_id, created_at, jsonb_build_object(
         'id', id, 'from_id', from_id, 'to_id', to_id, 'amount', amount, 'memo', memo, 'created_at', created_at) AS data
FROM tb_transfer;

CREATE OR REPLACE VIEW v_product AS
SELECT id, name, jsonb_build_object('id', id, 'name', name, 'price', price, 'stock', stock) AS data
FROM tb_product;

CREATE OR REPLACE VIEW v_order AS
SELECT o.id, o.account_id, jsonb_build_object(
         'id', o.id,
         'account_id', o.account_id,
         'lines', (SELECT coalesce(jsonb_agg(jsonb_build_object('product_id', l.product_id, 'quantity', l.quantity, 'price', l.price)
                                             ORDER BY l.product_id), '[]')
                   FROM tb_order_line l WHERE l.order_id = o.id)) AS data
FROM tb_order o
WHERE NOT o.archived;
