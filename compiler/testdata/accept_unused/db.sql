CREATE TABLE post (id int PRIMARY KEY);
CREATE SCHEMA api;
CREATE TABLE api.log (id int, line text);
