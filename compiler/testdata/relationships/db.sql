CREATE TABLE tb_team (pk int PRIMARY KEY, id uuid NOT NULL, league text, code text, UNIQUE (league, code));
CREATE TABLE tb_player (id int PRIMARY KEY, fk_team int, league text, former text);
