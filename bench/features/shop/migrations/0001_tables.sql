-- An order service whose tenants share tables, and are kept apart by row-level security.
DO $$ BEGIN CREATE ROLE shop_user; EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;

CREATE FUNCTION current_tenant() RETURNS int LANGUAGE sql STABLE
RETURN nullif(current_setting('jwt.claims.tenant_id', true), '')::int;

CREATE TABLE tb_customer (
  id          uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant_id   int NOT NULL,
  name        text NOT NULL,
  email       text NOT NULL,
  order_count int NOT NULL DEFAULT 0,
  UNIQUE (tenant_id, email)
);

CREATE TABLE tb_product (
  id        uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant_id int NOT NULL,
  sku       text NOT NULL,
  name      text NOT NULL,
  price     numeric(10, 2) NOT NULL,
  UNIQUE (tenant_id, sku)
);

CREATE TABLE tb_order (
  id          uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant_id   int NOT NULL,
  customer_id uuid NOT NULL REFERENCES tb_customer,
  status      text NOT NULL DEFAULT 'open',
  placed_on   date NOT NULL DEFAULT current_date,
  total       numeric(12, 2) NOT NULL,
  contact     text NOT NULL
);
CREATE INDEX ON tb_order (customer_id);
CREATE INDEX ON tb_order (tenant_id, placed_on DESC, id);
CREATE INDEX ON tb_order (tenant_id, status, placed_on DESC, id);

CREATE TABLE tb_line (
  id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  tenant_id  int NOT NULL,
  order_id   uuid NOT NULL REFERENCES tb_order,
  product_id uuid NOT NULL REFERENCES tb_product,
  quantity   int NOT NULL
);
CREATE INDEX ON tb_line (order_id);
CREATE INDEX ON tb_line (product_id);

ALTER TABLE tb_customer ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_product ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_order ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_line ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_tenant ON tb_customer USING (tenant_id = (SELECT current_tenant()));
CREATE POLICY own_tenant ON tb_product USING (tenant_id = (SELECT current_tenant()));
CREATE POLICY own_tenant ON tb_order USING (tenant_id = (SELECT current_tenant()));
CREATE POLICY own_tenant ON tb_line USING (tenant_id = (SELECT current_tenant()));
GRANT SELECT, INSERT, UPDATE ON tb_customer, tb_product, tb_order, tb_line TO shop_user;
