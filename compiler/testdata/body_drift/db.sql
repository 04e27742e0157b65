CREATE TABLE tb_task (id int PRIMARY KEY, title text);
CREATE FUNCTION fn_clear() RETURNS void LANGUAGE sql AS 'UPDATE tb_task SET title = NULL';

CREATE SCHEMA api;
CREATE FUNCTION api.sound() RETURNS text LANGUAGE sql STABLE AS 'SELECT title FROM tb_task';
CREATE FUNCTION api.faulty() RETURNS text LANGUAGE plpgsql STABLE AS 'BEGIN RETURN (SELECT heading FROM tb_task); END';
