CREATE OR REPLACE VIEW v_player AS SELECT p.id, t.town AS team FROM tb_player p JOIN tb_team t ON t.pk = p.team;
CREATE TABLE tb_match_early PARTITION OF tb_match DEFAULT;
ALTER TABLE tb_referee DISABLE TRIGGER fraiseql_capture_delete;
DROP VIEW v_season;
CREATE MATERIALIZED VIEW v_season AS SELECT id FROM tb_season;
