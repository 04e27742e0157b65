CREATE TABLE tb_team (pk int PRIMARY KEY, id uuid, name text);
CREATE TABLE tb_player (id int PRIMARY KEY, team int, goals int);
CREATE TABLE tb_unread (id int);
CREATE VIEW v_player AS SELECT p.id, t.name AS team FROM tb_player p JOIN tb_team t ON t.pk = p.team;
CREATE VIEW v_best AS SELECT id FROM tb_player ORDER BY goals DESC LIMIT 3;
CREATE MATERIALIZED VIEW mv_table AS SELECT id FROM tb_team;
CREATE FUNCTION fn_count(p_table text) RETURNS int STABLE LANGUAGE plpgsql AS $$
DECLARE n int; BEGIN EXECUTE format('SELECT count(*) FROM %I', p_table) INTO n; RETURN n; END $$;
CREATE FUNCTION fn_score() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
