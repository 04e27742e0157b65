CREATE ROLE mistaken_user;
CREATE ROLE mistaken_admin;
CREATE TABLE note (id int PRIMARY KEY, parent_id int, body text);
GRANT SELECT ON note TO mistaken_user;
CREATE TYPE pass AS (role text);
CREATE FUNCTION fn_login() RETURNS pass LANGUAGE sql RETURN NULL::pass;
CREATE FUNCTION fn_many() RETURNS SETOF pass LANGUAGE sql AS 'SELECT NULL::pass';
CREATE FUNCTION fn_locked() RETURNS int LANGUAGE sql RETURN 1;
REVOKE EXECUTE ON FUNCTION fn_locked FROM PUBLIC;
