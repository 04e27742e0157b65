CREATE EXTENSION postgis;
CREATE SCHEMA atlas;
CREATE TABLE atlas.harbours (id bigint PRIMARY KEY, location geography(Point) NOT NULL);
INSERT INTO atlas.harbours VALUES (1, 'POINT(1 51)'), (2, 'POINT(-4 48)');
CREATE FUNCTION atlas.origin() RETURNS geography LANGUAGE sql IMMUTABLE RETURN 'POINT(0 0)'::geography;
GRANT USAGE ON SCHEMA atlas TO release1_clerk;
GRANT SELECT ON atlas.harbours TO release1_clerk;
