ALTER TABLE tb_player DROP former, ALTER fk_team TYPE text;
ALTER TABLE tb_team ALTER pk TYPE text;
