CREATE TYPE sign AS ENUM ('+', '-');
CREATE TABLE "2024 sales" (id int);
CREATE TABLE accents ("é" int);
CREATE TABLE bare ();
CREATE TABLE day (id timestamp PRIMARY KEY);
CREATE TABLE hen (id int PRIMARY KEY, node_id text, eggs_aggregate int, "1st" int, laid_on int, "laidOn" int, _or int, sign sign);
CREATE TABLE hens (id int);
CREATE TABLE hens_aggregate (id int);
CREATE TABLE nodes (id int);
CREATE TABLE list (items int[] PRIMARY KEY);
CREATE TABLE coop (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE coop_rest PARTITION OF coop DEFAULT;
CREATE TABLE tb_farm (id int PRIMARY KEY);
CREATE TABLE farms (id int);
CREATE TABLE egg (
  id      int PRIMARY KEY,
  hen_id  int REFERENCES hen,
  day_id  date REFERENCES day,
  items   int[] REFERENCES list,
  coop_id int REFERENCES coop_rest,
  farm_id int REFERENCES tb_farm,
  "é"     int
);
CREATE TABLE nest (id int PRIMARY KEY, egg int REFERENCES egg, egg_by_egg int);
CREATE FUNCTION fn_eggs() RETURNS int LANGUAGE sql STABLE AS 'SELECT 12';
