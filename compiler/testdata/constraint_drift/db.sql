CREATE TABLE member (id int PRIMARY KEY, email text UNIQUE, backup text, nick text CONSTRAINT one_nick UNIQUE);
CREATE FUNCTION fn_swapped(p_email text, p_backup text) RETURNS void LANGUAGE sql AS 'INSERT INTO member VALUES (1, p_email, p_backup)';
CREATE FUNCTION fn_unchanged(p_backup text, p_nick text) RETURNS void LANGUAGE sql AS 'UPDATE member SET backup = p_backup, nick = p_nick';
