CREATE TYPE mood AS ENUM ('happy', 'so so');
CREATE TABLE tb_note (id int GENERATED ALWAYS AS IDENTITY, full_title text, mood mood, tags text[]);
CREATE VIEW v_note AS
SELECT id, mood, jsonb_build_object('full_title', full_title, 'tags', tags, 'first', jsonb_build_object('letter', left(full_title, 1))) AS data
FROM tb_note;
CREATE FUNCTION fn_add(p_full_title text, p_mood mood, p_tags text[] DEFAULT '{}') RETURNS mutation_response LANGUAGE sql AS $$
  WITH n AS (INSERT INTO tb_note (full_title, mood, tags) VALUES (p_full_title, p_mood, p_tags) RETURNING id)
  SELECT 'filed', NULL, id::text, NULL, NULL::jsonb, NULL::text[], cascade_invalidate('notes'), NULL::jsonb FROM n
$$;
CREATE FUNCTION fn_total(extra jsonb DEFAULT NULL) RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM tb_note';
