CREATE TABLE tb_post (id int, title text);
CREATE VIEW v_post AS SELECT id, jsonb_build_object('title', title) AS data FROM tb_post;
CREATE FUNCTION fn_save(p_title text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE TABLE tag (id varchar(20) NOT NULL);
CREATE FUNCTION fn_drop(p_post_id int) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
