CREATE TABLE note (id int PRIMARY KEY, due date);
CREATE VIEW late AS SELECT id FROM note WHERE due < current_date;
CREATE VIEW recent AS SELECT id FROM note WHERE due > now() - interval '1 day';
CREATE MATERIALIZED VIEW stored AS SELECT id FROM note;
CREATE FUNCTION fn_dice() RETURNS float8 LANGUAGE sql STABLE AS 'SELECT random()';
