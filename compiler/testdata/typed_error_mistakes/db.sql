CREATE VIEW v_item AS SELECT 1 AS id;
CREATE FUNCTION fn_order() RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  response mutation_response;
BEGIN
  EXECUTE 'SELECT * FROM mutation_success()' INTO response;
  RETURN response;
END $$;
CREATE FUNCTION fn_plain() RETURNS int LANGUAGE sql AS 'SELECT 1';
CREATE FUNCTION fn_peek() RETURNS jsonb LANGUAGE sql STABLE AS 'SELECT NULL::jsonb';
CREATE SCHEMA api;
CREATE TABLE api.gone (id int PRIMARY KEY);
