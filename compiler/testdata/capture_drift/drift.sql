DROP INDEX tb_player_team_idx; -- slows the triggers of tb_team, but they miss nothing
DROP TRIGGER fraiseql_capture_update ON tb_player;
