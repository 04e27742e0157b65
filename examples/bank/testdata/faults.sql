-- Test servers commit asynchronously, and would lose commits in a crash. fsync can stay off, because the kernel
-- survives.
ALTER DATABASE fraiseql SET synchronous_commit = on;
-- Replacing a view can deadlock with queued transfers, so detect deadlocks quickly.
ALTER DATABASE fraiseql SET deadlock_timeout = '20ms';

-- This column and created_at identify the attempt that wrote a row.
ALTER TABLE tb_transfer ADD gateway text NOT NULL DEFAULT current_setting('application_name');

CREATE UNLOGGED TABLE witness ();

CREATE TABLE opening_balance (id uuid PRIMARY KEY, balance numeric NOT NULL);
INSERT INTO tb_account (id, owner_id, name, balance)
SELECT ('00000000-0000-4000-8000-' || lpad((1000 + n)::text, 12, '0'))::uuid, '00000000-0000-4000-8000-000000000001', 'Account ' || n, 500
FROM generate_series(0, 11) n;
INSERT INTO opening_balance SELECT id, balance FROM tb_account;

-- A memo can ask for its transfer to be refused once the money has moved: by an exception, at COMMIT, or by a status.
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'Refused: %', NEW.memo; END $$;
CREATE TRIGGER refuse_at_once AFTER INSERT ON tb_transfer
  FOR EACH ROW WHEN (NEW.memo LIKE '%by an exception') EXECUTE FUNCTION refuse();
CREATE CONSTRAINT TRIGGER refuse_at_commit AFTER INSERT ON tb_transfer INITIALLY DEFERRED
  FOR EACH ROW WHEN (NEW.memo LIKE '%by a deferred trigger') EXECUTE FUNCTION refuse();

CREATE FUNCTION fn_pay(p_from uuid, p_to uuid, p_amount numeric, p_memo text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id uuid := (SELECT transfer_id FROM fn_transfer(p_from, p_to, p_amount, p_memo));
BEGIN
  IF p_memo LIKE '%by a status' THEN
    RETURN mutation_failure('forbidden', 'Refused: ' || p_memo);
  END IF;
  RETURN mutation_success('Paid', new_id);
END $$;

CREATE FUNCTION fn_pay_quietly(p_from uuid, p_to uuid, p_amount numeric, p_memo text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM fn_transfer(p_from, p_to, p_amount, p_memo);
END $$;

-- Each transaction that changes an account gives it the next version, and leaves its last balance in the history. So the history
-- has the events of accounts that must arrive, and their order.
ALTER TABLE tb_account ADD version int NOT NULL DEFAULT 0, ADD writer xid8;
CREATE TABLE account_history (id uuid, version int, balance numeric NOT NULL, PRIMARY KEY (id, version));
CREATE FUNCTION keep_history() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF NEW.writer IS DISTINCT FROM pg_current_xact_id() THEN
    NEW.version := OLD.version + 1;
    NEW.writer := pg_current_xact_id();
  END IF;
  INSERT INTO account_history VALUES (NEW.id, NEW.version, NEW.balance) ON CONFLICT (id, version) DO UPDATE SET balance = excluded.balance;
  RETURN NEW;
END $$;
CREATE TRIGGER keep_history BEFORE UPDATE ON tb_account FOR EACH ROW EXECUTE FUNCTION keep_history();
CREATE VIEW v_balance AS SELECT id, version, balance FROM tb_account;
