CREATE TABLE tb_team (pk int PRIMARY KEY, id int, name text, town text);
CREATE TABLE tb_player (id int PRIMARY KEY, team int);
CREATE VIEW v_player AS SELECT p.id, t.name AS team FROM tb_player p JOIN tb_team t ON t.pk = p.team;
CREATE FUNCTION fn_score() RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE INDEX ON tb_player (team);
