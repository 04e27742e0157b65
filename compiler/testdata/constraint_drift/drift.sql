CREATE OR REPLACE FUNCTION fn_swapped(p_email text, p_backup text) RETURNS void LANGUAGE sql AS 'INSERT INTO member VALUES (1, p_backup, p_email)';
-- Neither of these can make an error name a wrong field.
ALTER TABLE member ADD UNIQUE (backup), DROP CONSTRAINT one_nick;
