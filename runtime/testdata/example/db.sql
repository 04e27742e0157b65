CREATE TABLE book (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, title text NOT NULL, pages int NOT NULL);
INSERT INTO book (title, pages) VALUES ('Kidnapped', 288), ('Middlemarch', 880);

CREATE FUNCTION fn_add_book(p_title text, p_pages int) RETURNS mutation_response LANGUAGE sql AS $$
  INSERT INTO book (title, pages) VALUES (p_title, p_pages) RETURNING mutation_success('Added', id)
$$;

CREATE FUNCTION fn_greeting() RETURNS text LANGUAGE sql STABLE AS $$
  SELECT 'Hello, ' || coalesce(nullif(current_setting('jwt.claims.sub', true), ''), 'stranger')
$$;
