CREATE TABLE note (id int PRIMARY KEY, tag jsonb);
INSERT INTO note VALUES (1, '{"name": "a"}');
CREATE FUNCTION fn_yours(id int) RETURNS note LANGUAGE sql STABLE RETURN (SELECT n FROM note n WHERE n.id = $1);
