CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL, parent_id int, extra jsonb);
CREATE INDEX ON post (parent_id);
CREATE FUNCTION fn_save() RETURNS post LANGUAGE sql AS 'UPDATE post SET title = title RETURNING *';
CREATE FUNCTION fn_save_all() RETURNS SETOF post LANGUAGE sql AS 'UPDATE post SET title = title RETURNING *';
CREATE FUNCTION fn_ping() RETURNS boolean LANGUAGE sql AS 'SELECT true';
