CREATE TABLE post (id int PRIMARY KEY, at timestamptz NOT NULL);
CREATE TABLE tag (post_id int, name text);
CREATE TABLE rate (id numeric PRIMARY KEY);
CREATE VIEW v_recent AS SELECT id FROM post WHERE at > now() - interval '1 day';
CREATE VIEW v_tagged AS SELECT id FROM post WHERE EXISTS (SELECT FROM tag WHERE post_id = post.id);
CREATE VIEW v_top AS SELECT id FROM post ORDER BY at LIMIT 10;
CREATE MATERIALIZED VIEW v_stored AS SELECT id FROM post;
