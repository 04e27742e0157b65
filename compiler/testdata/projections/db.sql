CREATE TABLE author (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE post (id int PRIMARY KEY, author int NOT NULL REFERENCES author, at timestamptz NOT NULL);
CREATE TABLE remark (id int PRIMARY KEY, post int NOT NULL REFERENCES post);
CREATE TABLE vote (post int NOT NULL, up boolean NOT NULL);
CREATE INDEX ON vote (post);
CREATE MATERIALIZED VIEW snapshot AS TABLE post;

CREATE FUNCTION fn_votes(p int) RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT count(*) FROM vote WHERE post = p);
CREATE FUNCTION fn_me() RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN current_setting('jwt.claims.sub', true); END $$;

CREATE VIEW v_recent AS SELECT id FROM post WHERE at > now() - interval '1 day';
CREATE VIEW v_mine AS SELECT id, current_user AS reader FROM post;
CREATE VIEW v_mine_too AS SELECT id, fn_me() FROM post;
CREATE VIEW v_stored AS SELECT id FROM snapshot;
CREATE VIEW v_function AS SELECT id, fn_votes(id) FROM post;
CREATE VIEW v_total AS SELECT id, (SELECT count(*) FROM vote) FROM post;
CREATE VIEW v_top AS SELECT id FROM post ORDER BY at LIMIT 10;
CREATE VIEW v_by_author AS SELECT p.id, a.name FROM post p JOIN author a ON a.id = p.author;
CREATE VIEW v_remarks AS SELECT id, (SELECT count(*) FROM remark r WHERE r.post = p.id) FROM post p;
CREATE VIEW v_plain AS SELECT id, at FROM post;

-- The planner passes an id into a grouped subquery, but not a column that a join has produced.
CREATE VIEW v_grouped AS SELECT p.id, v.count FROM post p LEFT JOIN (SELECT post, count(*) FROM vote GROUP BY post) v ON v.post = p.id;
CREATE TABLE share (id int PRIMARY KEY, post int NOT NULL UNIQUE);
CREATE VIEW v_regrouped AS SELECT s.id, v.count FROM share s LEFT JOIN (SELECT post, count(*) FROM vote GROUP BY post) v ON v.post = s.post;

-- An index that starts with the tenant is no way to find one folder's files.
CREATE TABLE folder (tenant int, id int, name text, PRIMARY KEY (tenant, id));
CREATE TABLE file (tenant int NOT NULL, id int UNIQUE, folder int NOT NULL, PRIMARY KEY (tenant, id));
CREATE VIEW v_file AS SELECT f.id, d.name FROM file f JOIN folder d ON d.tenant = f.tenant AND d.id = f.folder;

DO $$ BEGIN CREATE ROLE projections_owner; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE TABLE secret (id int PRIMARY KEY, author text);
ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON secret USING (author = current_user);
CREATE VIEW v_secrets AS SELECT p.id, s.author FROM post p LEFT JOIN secret s ON s.id = p.id;
GRANT SELECT ON post, secret TO projections_owner;
ALTER VIEW v_secrets OWNER TO projections_owner;
CREATE VIEW v_unordered AS SELECT id, (SELECT jsonb_agg(up) FROM vote v WHERE v.post = p.id) FROM post p;

-- Only a computed id calls for advice about the id.
CREATE VIEW v_cast AS SELECT id::text AS id FROM post;
CREATE VIEW v_grouped_cast AS SELECT post::text AS id, count(*) FROM vote GROUP BY 1;
CREATE VIEW v_negated AS SELECT id FROM post UNION ALL SELECT -id FROM author;
CREATE VIEW v_union AS SELECT id, 0 AS votes FROM post UNION ALL SELECT id, (SELECT count(*) FROM vote) FROM author;
CREATE VIEW v_both AS SELECT id, name FROM post FULL JOIN author USING (id);
CREATE VIEW v_either AS SELECT p.id, a.name FROM post p JOIN author a ON a.id = p.author OR a.id = p.id;

CREATE VIEW v_any_vote AS SELECT id, (SELECT up FROM vote v WHERE v.post = p.id LIMIT 1) FROM post p;
CREATE VIEW v_some_votes AS SELECT id, ups FROM post p,
  LATERAL (SELECT count(*) FILTER (WHERE up) AS ups FROM (SELECT up FROM vote v WHERE v.post = p.id LIMIT 5) few) counted;
CREATE VIEW v_one_vote AS SELECT DISTINCT ON (post) post AS id, up FROM vote;
-- None of these depends on which rows come first.
CREATE VIEW v_settled AS SELECT id,
  EXISTS (SELECT up FROM vote v WHERE v.post = p.id LIMIT 1) AS voted,
  (SELECT up FROM vote v WHERE v.post = p.id ORDER BY up LIMIT 1) AS worst,
  (SELECT true FROM vote v WHERE v.post = p.id LIMIT 1) AS found,
  (SELECT count(*) FROM (SELECT up FROM vote v WHERE v.post = p.id LIMIT 100) few) AS capped,
  (SELECT count(*) FROM vote v WHERE v.post = p.id LIMIT 1) AS total,
  (SELECT bool_or(up) FROM (SELECT up FROM vote v WHERE v.post = p.id LIMIT ALL) every) AS liked
FROM post p;
