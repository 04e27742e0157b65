CREATE SCHEMA api;
CREATE TABLE api.team (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE api.player (id int PRIMARY KEY, team_id int NOT NULL CONSTRAINT plays_for REFERENCES api.team);
