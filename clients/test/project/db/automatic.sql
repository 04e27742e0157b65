-- The functions give no cascade, so all that the client gets is the server's own.
CREATE FUNCTION by_hand(VARIADIC parts jsonb[]) RETURNS jsonb LANGUAGE sql AS $$ SELECT NULL::jsonb $$;

-- A test writes to this to learn when the stream of cascades has caught up.
CREATE TABLE tb_mark (id int PRIMARY KEY, word text NOT NULL);
INSERT INTO tb_mark VALUES (1, '');
