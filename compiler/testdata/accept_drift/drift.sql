CREATE OR REPLACE VIEW v_post AS SELECT 1 AS id, (SELECT array_agg(name) FROM tag) AS tags, (SELECT array_agg(name) FROM tag) AS topics;
ALTER FUNCTION api.one SECURITY DEFINER;
