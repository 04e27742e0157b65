CREATE TABLE reading (id int NOT NULL, label text NOT NULL);
INSERT INTO reading VALUES (1, 'a'), (1, 'b'), (2, 'c');

CREATE TABLE team (id int PRIMARY KEY);
CREATE TABLE player (id int PRIMARY KEY, team_id int NOT NULL REFERENCES team);
INSERT INTO team VALUES (1);
INSERT INTO player SELECT n, 1 FROM generate_series(1, 250) n;

CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM reading';
