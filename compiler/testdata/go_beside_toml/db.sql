CREATE VIEW v_shop AS SELECT 1 AS id, jsonb_build_object('size', 'BIG', 'owner', jsonb_build_object('name', 'x')) AS data;
CREATE FUNCTION fn_rename(payload jsonb) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
