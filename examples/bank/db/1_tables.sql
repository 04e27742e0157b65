CREATE EXTENSION IF NOT EXISTS pgcrypto;

CREATE TABLE tb_customer (
  id            uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  email         text NOT NULL UNIQUE CHECK (email = lower(email) AND email LIKE '_%@_%'),
  name          text NOT NULL,
  password_hash text NOT NULL,
  failed_logins int NOT NULL DEFAULT 0
);

CREATE TABLE tb_session (
  token_hash  bytea PRIMARY KEY,
  customer_id uuid NOT NULL REFERENCES tb_customer,
  created_at  timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE tb_account (
  id       uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  owner_id uuid NOT NULL REFERENCES tb_customer,
  name     text NOT NULL,
  balance  numeric(15, 2) NOT NULL DEFAULT 0 CHECK (balance >= 0)
);
CREATE INDEX ON tb_account (owner_id);

CREATE TABLE tb_transfer (
  id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  from_id    uuid NOT NULL REFERENCES tb_account,
  to_id      uuid NOT NULL REFERENCES tb_account CHECK (to_id <> from_id),
  amount     numeric(15, 2) NOT NULL CHECK (amount > 0),
  memo       text,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON tb_transfer (from_id);
CREATE INDEX ON tb_transfer (to_id);

CREATE TABLE tb_product (
  id       int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name     text NOT NULL UNIQUE,
  price    numeric(15, 2) NOT NULL CHECK (price > 0),
  stock    int NOT NULL CHECK (stock >= 0),
  payee_id uuid NOT NULL REFERENCES tb_account
);

CREATE TABLE tb_order (
  id         uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  account_id uuid NOT NULL REFERENCES tb_account,
  archived   boolean NOT NULL DEFAULT false,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON tb_order (account_id);

CREATE TABLE tb_order_line (
  order_id   uuid REFERENCES tb_order,
  product_id int REFERENCES tb_product,
  quantity   int NOT NULL CHECK (quantity > 0),
  price      numeric(15, 2) NOT NULL,
  PRIMARY KEY (order_id, product_id)
);
CREATE INDEX ON tb_order_line (product_id);
