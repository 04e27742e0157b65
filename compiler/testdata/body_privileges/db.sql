CREATE ROLE body_member;
CREATE ROLE body_admin;
CREATE ROLE body_visitor;
CREATE TABLE tb_task (id serial PRIMARY KEY, title text);
GRANT INSERT, UPDATE ON tb_task TO body_member, body_admin;
GRANT DELETE ON tb_task TO body_admin;

CREATE FUNCTION fn_count() RETURNS int LANGUAGE sql STABLE AS 'SELECT 1';
CREATE FUNCTION fn_add() RETURNS void LANGUAGE sql AS 'INSERT INTO tb_task (title) VALUES (NULL)';
CREATE FUNCTION fn_clear() RETURNS void LANGUAGE sql AS 'UPDATE tb_task SET title = NULL';
CREATE FUNCTION fn_clear_openly() RETURNS void LANGUAGE sql AS 'UPDATE tb_task SET title = NULL';
CREATE FUNCTION fn_purge() RETURNS void LANGUAGE sql AS 'DELETE FROM tb_task';
CREATE FUNCTION fn_purge_by_roles() RETURNS void LANGUAGE sql AS 'DELETE FROM tb_task';
CREATE FUNCTION fn_purge_by_grant() RETURNS void LANGUAGE sql AS 'DELETE FROM tb_task';
REVOKE EXECUTE ON FUNCTION fn_purge_by_grant FROM PUBLIC;
GRANT EXECUTE ON FUNCTION fn_purge_by_grant TO body_admin;
