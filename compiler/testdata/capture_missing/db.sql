CREATE TABLE tb_team (pk int PRIMARY KEY, id uuid, name text);
CREATE TABLE tb_player (id int PRIMARY KEY, team int, goals int);
CREATE TABLE tb_unread (id int);
CREATE VIEW v_player AS SELECT p.id, t.name AS team FROM tb_player p JOIN tb_team t ON t.pk = p.team;
CREATE VIEW v_best AS SELECT id FROM tb_player ORDER BY goals DESC LIMIT 3;
CREATE MATERIALIZED VIEW mv_table AS SELECT id FROM tb_team;
CREATE FUNCTION fn_count(p_table text) RETURNS int STABLE LANGUAGE plpgsql AS $$
DECLARE n int; BEGIN EXECUTE format('SELECT count(*) FROM %I', p_table) INTO n; RETURN n; END $$;
CREATE FUNCTION fn_score() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE FUNCTION is_fit(p int) RETURNS bool LANGUAGE sql AS 'SELECT goals > 0 FROM tb_player WHERE id = p';
CREATE VIEW v_fit AS SELECT id FROM tb_player WHERE is_fit(id);
CREATE FUNCTION sign_up() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO tb_unread VALUES (1); RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER first AFTER INSERT ON tb_team INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION sign_up();
CREATE CONSTRAINT TRIGGER second AFTER DELETE ON tb_unread INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION sign_up();
