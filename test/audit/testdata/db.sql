DO $$
BEGIN
  CREATE ROLE audit_visitor;
  CREATE ROLE audit_user;
  CREATE ROLE audit_admin IN ROLE audit_user;
  CREATE ROLE audit_server LOGIN PASSWORD 'test' NOINHERIT IN ROLE audit_visitor, audit_user, audit_admin;
EXCEPTION WHEN duplicate_object THEN
  NULL;
END $$;

-- These must not reach the log.
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO audit_user, audit_visitor;
ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO audit_user;
ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO audit_user;

CREATE TYPE club_token AS (role text, sub text);
CREATE TABLE tb_note (id int PRIMARY KEY, title text NOT NULL DEFAULT '', UNIQUE (title, id) DEFERRABLE INITIALLY DEFERRED);
CREATE SEQUENCE calls;
GRANT ALL ON calls TO PUBLIC;

CREATE FUNCTION fn_save(p_id int, p_status text, p_extra jsonb DEFAULT NULL) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  response mutation_response := mutation_success('Said ' || p_status, p_id, jsonb_build_object('id', p_id, 'title', ''), '{title}');
BEGIN
  INSERT INTO tb_note (id) VALUES (p_id);
  IF p_status = 'deadlock' THEN
    IF nextval('calls') < 3 THEN
      RAISE deadlock_detected;
    END IF;
    RETURN response;
  END IF;
  response.status := p_status;
  RETURN response;
END $$;

CREATE FUNCTION fn_plain(p_id int) RETURNS tb_note LANGUAGE sql AS 'INSERT INTO tb_note (id) VALUES (p_id) RETURNING *';

CREATE FUNCTION fn_run(p_sql text) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE p_sql;
  RETURN mutation_success();
END $$;

CREATE FUNCTION fn_login(p_name text, p_word text) RETURNS club_token LANGUAGE sql AS $$ SELECT 'audit_user', p_name WHERE p_word = 'open sesame' $$;

-- Repeats a secret in the way that p_how names.
CREATE FUNCTION fn_sign_up(p_how text, p_account jsonb, p_pin int DEFAULT NULL, p_extra jsonb DEFAULT NULL) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  phrase   text := p_account #>> '{keys,0,phrase}';
  response mutation_response := mutation_success(NULL, phrase);
BEGIN
  CASE p_how
    WHEN 'raise' THEN RAISE 'weak: %', upper(phrase) USING DETAIL = phrase, HINT = quote_literal(phrase);
    WHEN 'cast' THEN PERFORM phrase::int;
    WHEN 'cast a part' THEN PERFORM substr(phrase, 3)::int;
    WHEN 'fail' THEN response := mutation_failure('validation', 'weak: ' || phrase, field_error('account', 'weak', phrase));
    WHEN 'greet' THEN response := mutation_success('welcome: ' || phrase, phrase);
    WHEN 'internal' THEN response := mutation_failure('error:' || phrase, phrase);
    ELSE NULL;
  END CASE;
  RETURN response;
END $$;

CREATE FUNCTION fn_find(p_code text) RETURNS SETOF tb_note LANGUAGE sql STABLE AS 'SELECT * FROM tb_note WHERE title = lower(p_code)';
CREATE FUNCTION fn_check(p_code uuid, p_text text) RETURNS int LANGUAGE sql STABLE AS 'SELECT p_text::int';
