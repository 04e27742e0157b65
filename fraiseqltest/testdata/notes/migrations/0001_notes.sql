DO $$ BEGIN
  CREATE ROLE notes_writer ROLE CURRENT_USER;
  CREATE ROLE notes_reader ROLE CURRENT_USER;
EXCEPTION WHEN duplicate_object THEN NULL;
END $$;

DO $$ BEGIN
  EXECUTE format('ALTER DATABASE %I SET search_path = public, "My, schema"', current_database());
END $$;

CREATE TABLE note (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, author text NOT NULL, body text NOT NULL);
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON note USING (author IN ('everyone', current_setting('jwt.claims.sub', true)));
GRANT SELECT ON note TO notes_reader, notes_writer;
GRANT INSERT ON note TO notes_writer;

CREATE FUNCTION fn_add_note(p_body text) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE new_id int;
BEGIN
  INSERT INTO note (author, body) VALUES (current_setting('jwt.claims.sub', true), p_body) RETURNING id INTO new_id;
  RETURN mutation_success('Added', new_id);
END $$;
