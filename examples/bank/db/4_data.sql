INSERT INTO tb_customer (id, email, name, password_hash) VALUES
  ('00000000-0000-4000-8000-000000000001', 'saver@example.com', 'Saver', crypt('open sesame', gen_salt('bf', 8))),
  ('00000000-0000-4000-8000-000000000002', 'shop@example.com', 'Shop', crypt('open for business', gen_salt('bf', 8)))
ON CONFLICT DO NOTHING;

INSERT INTO tb_account (id, owner_id, name, balance) VALUES
  ('00000000-0000-4000-8000-000000000101', '00000000-0000-4000-8000-000000000001', 'Current', 100),
  ('00000000-0000-4000-8000-000000000102', '00000000-0000-4000-8000-000000000001', 'Savings', 900),
  ('00000000-0000-4000-8000-000000000103', '00000000-0000-4000-8000-000000000002', 'Till', 0)
ON CONFLICT DO NOTHING;

INSERT INTO tb_product (name, price, stock, payee_id) VALUES
  ('Piggy bank', 12.50, 3, '00000000-0000-4000-8000-000000000103'),
  ('Coin tray', 4.20, 10, '00000000-0000-4000-8000-000000000103'),
  ('Coin purse', 7.00, 5, '00000000-0000-4000-8000-000000000103')
ON CONFLICT DO NOTHING;
