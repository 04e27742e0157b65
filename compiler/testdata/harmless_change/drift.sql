CREATE OR REPLACE VIEW v_post AS SELECT id, jsonb_build_object('title', title, 'more', 1) AS data, title FROM tb_post;
DROP FUNCTION fn_save;
CREATE FUNCTION fn_save(p_title text DEFAULT '', p_more int DEFAULT 0) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
ALTER TABLE tag ALTER id TYPE text;
DROP FUNCTION fn_drop;
CREATE FUNCTION fn_drop(p_post_id int, id int DEFAULT 0) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
