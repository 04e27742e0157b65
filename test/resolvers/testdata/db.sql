DO $$
BEGIN
  CREATE ROLE shelf_reader;
  CREATE ROLE shelf_admin IN ROLE shelf_reader;
EXCEPTION WHEN duplicate_object OR unique_violation THEN
  NULL;
END $$;

CREATE TABLE author (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE book (id int PRIMARY KEY, author_id int NOT NULL REFERENCES author, title text NOT NULL, owner text, price int, cover jsonb);
CREATE TABLE ledger (id int PRIMARY KEY);
INSERT INTO author VALUES (1, 'Le Guin'), (2, 'Lem');
INSERT INTO book VALUES (1, 1, 'Earthsea', NULL, 10, '{"color": "blue"}'), (2, 2, 'Solaris', NULL, 20, NULL), (3, 2, 'Diary', 'ann', 30, NULL);
INSERT INTO ledger VALUES (1);

ALTER TABLE book ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON book USING (owner IS NULL OR owner = current_setting('jwt.claims.sub', true));
GRANT SELECT ON author, ledger TO shelf_reader;
GRANT SELECT, INSERT, UPDATE ON book TO shelf_reader;

CREATE FUNCTION fn_rename(p_id int, p_title text) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  UPDATE book SET title = p_title WHERE id = p_id;
  RETURN mutation_success('Renamed', p_id);
END $$;

CREATE FUNCTION fn_retitle(p_id int, p_title text) RETURNS book LANGUAGE sql AS $$
  UPDATE book SET title = p_title WHERE id = p_id RETURNING *
$$;

CREATE FUNCTION fn_cheap() RETURNS SETOF book LANGUAGE sql STABLE AS $$ SELECT * FROM book WHERE price < 15 $$;
