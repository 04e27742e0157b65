CREATE TYPE mood AS ENUM ('calm', 'cross');
CREATE TABLE tag (name text NOT NULL);
CREATE VIEW v_post AS SELECT 1 AS id, 'calm'::mood AS mood, (SELECT array_agg(name) FROM tag) AS tags, (SELECT array_agg(name) FROM tag) AS topics;
CREATE VIEW v_page AS SELECT * FROM v_post;
CREATE FUNCTION fn_twice(n int) RETURNS int LANGUAGE sql STABLE SECURITY DEFINER RETURN n * 2;
CREATE FUNCTION fn_minus(a int, b int) RETURNS int LANGUAGE sql STABLE RETURN a - b;
