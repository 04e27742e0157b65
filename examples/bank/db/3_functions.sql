-- One function for each shape of result. None builds a cascade: the gateway works that out.

-- RETURNS TABLE. A refusal is an exception, which undoes all that came before it.
CREATE OR REPLACE FUNCTION fn_transfer(p_from uuid, p_to uuid, p_amount numeric, p_memo text DEFAULT NULL)
RETURNS TABLE (transfer_id uuid, from_balance numeric, to_balance numeric) LANGUAGE plpgsql AS $$
BEGIN
  IF p_amount <> round(p_amount, 2) THEN
    RAISE 'The amount must be in whole cents';
  END IF;
  -- The accounts are locked in order of id, so that two transfers in opposite directions cannot deadlock.
  IF (SELECT count(*) FROM (SELECT FROM tb_account WHERE id IN (p_from, p_to) ORDER BY id FOR NO KEY UPDATE) locked) <> 2 THEN
    RAISE 'A transfer needs two different accounts that exist';
  END IF;
  UPDATE tb_account SET balance = balance - p_amount WHERE id = p_from AND balance >= p_amount RETURNING balance INTO from_balance;
  IF NOT FOUND THEN
    -- fraiseql.toml maps this SQLSTATE to the status of InsufficientFunds, whose fields are in the detail.
    RAISE 'Insufficient funds' USING ERRCODE = 'FUNDS',
      DETAIL = (SELECT jsonb_build_object('shortfall', p_amount - balance) FROM tb_account WHERE id = p_from);
  END IF;
  UPDATE tb_account SET balance = balance + p_amount WHERE id = p_to RETURNING balance INTO to_balance;
  INSERT INTO tb_transfer (from_id, to_id, amount, memo) VALUES (p_from, p_to, p_amount, p_memo) RETURNING id INTO transfer_id;
  RETURN NEXT;
END $$;

-- mutation_response, with typed errors. It returns one itself, and fn_transfer raises the other.
CREATE OR REPLACE FUNCTION fn_place_order(p_account_id uuid, p_lines jsonb)
RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  new_id uuid;
  line   record;
  sold   tb_product;
  total  numeric := 0;
BEGIN
  INSERT INTO tb_order (account_id) VALUES (p_account_id) RETURNING id INTO new_id;
  FOR line IN SELECT product_id, sum(quantity) AS quantity FROM jsonb_populate_recordset(NULL::tb_order_line, p_lines) GROUP BY 1 ORDER BY 1 LOOP
    UPDATE tb_product SET stock = stock - line.quantity WHERE id = line.product_id AND stock >= line.quantity RETURNING * INTO sold;
    IF NOT FOUND THEN
      RETURN mutation_typed_error('conflict:out_of_stock', 'There is not enough in stock', jsonb_build_object(
        'product_id', line.product_id, 'available', coalesce((SELECT stock FROM tb_product WHERE id = line.product_id), 0)));
    END IF;
    INSERT INTO tb_order_line VALUES (new_id, sold.id, line.quantity, sold.price);
    PERFORM fn_transfer(p_account_id, sold.payee_id, sold.price * line.quantity, sold.name);
    total := total + sold.price * line.quantity;
  END LOOP;
  RETURN mutation_success(entity => jsonb_build_object('order', (SELECT data FROM v_order WHERE id = new_id), 'total', total));
END $$;

-- A count.
CREATE OR REPLACE FUNCTION fn_archive_orders(p_days_old int)
RETURNS integer LANGUAGE sql AS $$
  WITH archived AS (
    UPDATE tb_order SET archived = true WHERE NOT archived AND created_at < now() - make_interval(days => p_days_old) RETURNING id)
  SELECT count(*)::int FROM archived
$$;

-- mutation_response, for many rows at once.
CREATE OR REPLACE FUNCTION fn_open_accounts(p_accounts jsonb)
RETURNS mutation_response LANGUAGE sql AS $$
  WITH opened AS (
    INSERT INTO tb_account (owner_id, name) SELECT owner_id, name FROM jsonb_populate_recordset(NULL::tb_account, p_accounts) RETURNING id)
  SELECT mutation_success(count(*) || ' opened', entity => jsonb_build_object('items', coalesce(jsonb_agg(id), '[]'))) FROM opened
$$;

-- A union. It is declared with on_failure=commit, or the count of failures would be rolled back with the LoginError.
CREATE OR REPLACE FUNCTION fn_login(p_email text, p_password text)
RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
  found_one tb_customer;
  token     text := encode(gen_random_bytes(24), 'hex');
BEGIN
  SELECT * INTO found_one FROM tb_customer WHERE email = lower(p_email) FOR NO KEY UPDATE;
  IF found_one.failed_logins >= 5 THEN
    RETURN jsonb_build_object('code', 'locked', 'message', 'There have been too many attempts');
  END IF;
  -- The password is hashed for an unknown address too, so that timing does not reveal which addresses exist.
  IF crypt(p_password, coalesce(found_one.password_hash, gen_salt('bf', 8))) IS DISTINCT FROM found_one.password_hash THEN
    UPDATE tb_customer SET failed_logins = failed_logins + 1 WHERE id = found_one.id;
    RETURN jsonb_build_object('code', 'wrong credentials', 'message', 'The address or the password is wrong');
  END IF;
  UPDATE tb_customer SET failed_logins = 0 WHERE id = found_one.id;
  INSERT INTO tb_session (token_hash, customer_id) VALUES (sha256(token::bytea), found_one.id);
  RETURN jsonb_build_object('token', token, 'customer', (SELECT data FROM v_customer WHERE id = found_one.id));
END $$;

-- A query, with OUT parameters.
CREATE OR REPLACE FUNCTION fn_search_products(p_text text, p_limit int, p_offset int, OUT items jsonb, OUT total_count int, OUT has_more boolean)
LANGUAGE sql STABLE AS $$
  WITH hit AS (SELECT name, data FROM v_product WHERE strpos(lower(name), lower(p_text)) > 0)
  SELECT (SELECT coalesce(jsonb_agg(data ORDER BY name), '[]') FROM (TABLE hit ORDER BY name LIMIT p_limit OFFSET p_offset) page),
         count(*)::int, count(*) - p_offset > p_limit
  FROM hit
$$;
