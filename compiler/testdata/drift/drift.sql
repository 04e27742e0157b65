DROP VIEW v_post;
CREATE VIEW v_post AS SELECT id, jsonb_build_object('viewCount', views, 'created_at', created_at, 'mood', mood) AS data FROM tb_post;
ALTER TYPE mood RENAME VALUE 'happy' TO 'Happy';
DROP TABLE gone;
ALTER TABLE rekeyed ALTER id TYPE text;
DROP FUNCTION fn_renamed, fn_stricter;
CREATE FUNCTION fn_renamed(new_title text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE FUNCTION fn_stricter(p_title text, p_reason text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
