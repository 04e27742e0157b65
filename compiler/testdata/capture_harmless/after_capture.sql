CREATE INDEX ON tb_player (team);
