CREATE TYPE mood AS ENUM ('happy');
CREATE TABLE tb_post (id int, title text, views int, created_at timestamptz, mood mood);
CREATE VIEW v_post AS SELECT id, created_at, jsonb_build_object('title', title, 'view_count', views, 'created_at', created_at, 'mood', mood) AS data FROM tb_post;
CREATE TABLE gone (id int);
CREATE TABLE rekeyed (id int);
CREATE FUNCTION fn_renamed(p_title text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE FUNCTION fn_stricter(p_title text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
