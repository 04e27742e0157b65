CREATE SCHEMA ext;
CREATE EXTENSION citext SCHEMA ext;
CREATE TABLE animal (id ext.citext PRIMARY KEY, seen timestamp NOT NULL, fed timestamptz NOT NULL, term interval NOT NULL, weight numeric NOT NULL);
INSERT INTO animal VALUES
  ('ant', '2025-03-30 02:30', '2025-01-15 10:30Z', '10 days', 1),
  ('Bee', '2025-03-30 03:30', '2025-01-16 10:30Z', '9 days', 'NaN'),
  ('Cat', '2025-03-30 03:10', '2025-01-17 10:30Z', '1 day', 3);
CREATE VIEW v_lease AS SELECT id, jsonb_build_object('id', id, 'term', term, 'seen', seen, 'weight', weight) AS data FROM animal;
CREATE TABLE visit (id timestamp PRIMARY KEY);
INSERT INTO visit VALUES ('2025-03-30 02:30'), ('2025-03-30 03:30');
