CREATE TABLE t (id int);
CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1';
CREATE FUNCTION m() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
