CREATE TABLE v_post (id uuid, title text, views int, tags text[], created_at timestamptz);
CREATE TABLE no_key (data jsonb);
CREATE TABLE text_data (id int, data text);
CREATE TABLE event (id int, data jsonb);
CREATE VIEW list_data AS SELECT 1 AS id, jsonb_build_array(1) AS data;
CREATE MATERIALIZED VIEW later AS SELECT 1 AS id WITH NO DATA;
CREATE SCHEMA elsewhere;
CREATE TABLE elsewhere.v_user (id int);
CREATE TABLE "Mixed" (id int);
