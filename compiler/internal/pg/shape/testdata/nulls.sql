CREATE DOMAIN label AS text NOT NULL;
CREATE DOMAIN short_label AS label;
CREATE TABLE org (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE person (
  id int PRIMARY KEY, org int NOT NULL REFERENCES org, boss int REFERENCES person,
  name text NOT NULL, bio text, nick short_label, email text CHECK (email IS NOT NULL), UNIQUE (org, id));
CREATE TABLE story (
  id int PRIMARY KEY, author int NOT NULL REFERENCES person, editor int REFERENCES person, legacy int NOT NULL, loose int NOT NULL,
  org int NOT NULL, reviewer int NOT NULL, title text NOT NULL, score int, doc jsonb NOT NULL,
  FOREIGN KEY (org, reviewer) REFERENCES person (org, id));

INSERT INTO org VALUES (1, 'a'), (2, 'b'), (3, 'empty');
INSERT INTO person VALUES (1, 1, NULL, 'Ann', NULL, 'a', 'a@'), (2, 1, 1, 'Bob', 'bio', 'b', 'b@'), (3, 2, 1, 'Cy', NULL, 'c', 'c@');
INSERT INTO story VALUES (1, 1, NULL, 9, 9, 1, 1, 'x', NULL, '{"k": 1}'), (2, 1, 2, 1, 1, 1, 2, 'y', 5, '{"k": 2}'), (3, 2, 3, 1, 1, 2, 3, 'z', NULL, '{"k": 3}');
ALTER TABLE story ADD FOREIGN KEY (legacy) REFERENCES person NOT VALID;
ALTER TABLE person ADD CHECK (bio IS NOT NULL) NOT VALID;

CREATE VIEW v_person AS
  SELECT p.id, p.org, jsonb_build_object('name', p.name, 'bio', p.bio, 'org', o.name) AS data FROM person p JOIN org o ON o.id = p.org;
CREATE VIEW v_writer AS SELECT * FROM v_person WHERE id < 2;
CREATE VIEW v_story AS
  SELECT s.id, s.author, e.id AS editor, jsonb_build_object('editor', e.name) AS data FROM story s LEFT JOIN person e ON e.id = s.editor;
CREATE MATERIALIZED VIEW old_person AS SELECT id, name FROM person WHERE id < 2;
CREATE FUNCTION named(name text) RETURNS jsonb LANGUAGE sql RETURN jsonb_build_object('name', name);
CREATE FUNCTION or_blank(t text) RETURNS text LANGUAGE sql RETURN coalesce(t, '');
CREATE FUNCTION shout(t text) RETURNS text STRICT LANGUAGE plpgsql AS 'BEGIN RETURN upper(t); END';

CREATE TYPE stage AS ENUM ('draft', 'live', 'gone');
CREATE TABLE page (stage stage NOT NULL, next stage);
INSERT INTO page VALUES ('draft', 'live'), ('live', 'gone'), ('gone', NULL);
