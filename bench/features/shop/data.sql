-- Fills the tables for ten tenants, with as many customers as the setting bench.customers says. There are half as many
-- products, ten orders for each customer, and three lines for each order. Row n of each table belongs to tenant n % 10.
CREATE TEMP TABLE size AS SELECT current_setting('bench.customers')::int AS customers;

INSERT INTO tb_customer (id, tenant_id, name, email, order_count)
SELECT md5('customer' || n)::uuid, n % 10, 'Customer ' || n, 'customer' || n || '@example.com', 10
FROM size, generate_series(0, customers - 1) n;

INSERT INTO tb_product (id, tenant_id, sku, name, price)
SELECT md5('product' || n)::uuid, n % 10, 'SKU' || lpad(n::text, 6, '0'),
  (ARRAY['Oak', 'Steel', 'Linen'])[n / 10 % 3 + 1] || ' ' || (ARRAY['desk', 'lamp', 'chair', 'shelf'])[n / 10 % 4 + 1], 5 + n * 37 % 9000 / 100.0
FROM size, generate_series(0, customers / 2 - 1) n;

INSERT INTO tb_order (id, tenant_id, customer_id, status, placed_on, total, contact)
SELECT md5('order' || n)::uuid, n % 10, md5('customer' || n % customers)::uuid, (ARRAY['open', 'paid', 'shipped'])[n / 10 % 3 + 1],
  date '2024-01-01' + n * 73 / customers, 10 + n * 7919 % 49000 / 100.0, 'customer' || n % customers || '@example.com'
FROM size, generate_series(0, 10 * customers - 1) n;

INSERT INTO tb_line (id, tenant_id, order_id, product_id, quantity)
SELECT md5('line' || n || '.' || i)::uuid, n % 10, md5('order' || n)::uuid, md5('product' || (n + 70 * i) % (customers / 2))::uuid, i
FROM size, generate_series(0, 10 * customers - 1) n, generate_series(1, 3) i;
