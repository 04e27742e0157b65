CREATE TABLE author (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, full_name text NOT NULL, settings jsonb);
CREATE TABLE post (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  title text NOT NULL,
  like_count int NOT NULL DEFAULT 0,
  author_id int NOT NULL REFERENCES author ON DELETE CASCADE
);
CREATE INDEX ON post (author_id);

CREATE FUNCTION fn_script(p_sql text, p_cascade jsonb DEFAULT NULL) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE p_sql;
  RETURN mutation_success('Done', cascade => p_cascade);
END $$;

CREATE PROCEDURE seed() LANGUAGE sql AS $$
  TRUNCATE author, post RESTART IDENTITY;
  INSERT INTO author (full_name) VALUES ('Ada'), ('Bob');
  INSERT INTO post (title, like_count, author_id) VALUES ('A', 1, 1), ('B', 2, 1), ('C', 3, 2);
$$;

CREATE FUNCTION post_label(p post, prefix text = '') RETURNS text LANGUAGE sql STABLE
RETURN prefix || p.title || ' x' || p.like_count;
CREATE FUNCTION author_likes(a author) RETURNS int LANGUAGE sql STABLE
RETURN (SELECT sum(like_count) FROM post WHERE author_id = a.id);
CREATE FUNCTION like_post(post_id int) RETURNS int LANGUAGE sql
AS 'UPDATE post SET like_count = like_count + 1 WHERE id = post_id RETURNING like_count';
