DO $$ BEGIN CREATE ROLE keys1_user; CREATE ROLE keys1_admin; EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END $$;
CREATE TABLE payment (id int PRIMARY KEY, payer text);
GRANT ALL ON payment TO keys1_user, keys1_admin;
CREATE FUNCTION fn_pay(p_amount int, p_payer text) RETURNS jsonb LANGUAGE sql
AS $$ INSERT INTO payment VALUES (p_amount, p_payer) RETURNING jsonb_build_object('__typename', 'Payment', 'id', id) $$;
CREATE FUNCTION fn_refund() RETURNS void LANGUAGE plpgsql AS $$ BEGIN RAISE 'No refunds'; END $$;
