-- The functions return no cascade, so the client receives only the automatic one.
CREATE FUNCTION by_hand(VARIADIC parts jsonb[]) RETURNS jsonb LANGUAGE sql AS $$ SELECT NULL::jsonb $$;

-- A test writes to this to learn when the stream of cascades has caught up.
CREATE TABLE tb_mark (id int PRIMARY KEY, word text NOT NULL);
INSERT INTO tb_mark VALUES (1, '');
