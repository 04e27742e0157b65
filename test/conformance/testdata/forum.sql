CREATE TYPE status AS ENUM ('DRAFT', 'LIVE', 'CLOSED');

CREATE TABLE tb_user (id int PRIMARY KEY, full_name text, age int, status status, active boolean, pinned jsonb);

CREATE TABLE tb_post (data jsonb NOT NULL);
CREATE VIEW v_post AS SELECT (data->>'id')::int AS id, data FROM tb_post;

-- The mutation changes nothing, so that documents do not depend on each other.
CREATE TABLE tb_outcome (n int PRIMARY KEY, response mutation_response NOT NULL);
CREATE FUNCTION replay(outcome int) RETURNS mutation_response LANGUAGE sql AS 'SELECT response FROM tb_outcome WHERE n = outcome';
