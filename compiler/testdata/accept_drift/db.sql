CREATE TABLE tag (name text NOT NULL);
CREATE VIEW v_post AS SELECT 1 AS id, (SELECT array_agg(name) FROM tag) AS tags, ARRAY(SELECT name FROM tag) AS topics;
CREATE SCHEMA api;
CREATE FUNCTION api.one() RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE TABLE api.item (id int PRIMARY KEY);
