CREATE TABLE t (id int, name text);
CREATE FUNCTION fn_go(a int DEFAULT 0, b jsonb DEFAULT NULL, c text DEFAULT '', d text DEFAULT '', e text DEFAULT '') RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
