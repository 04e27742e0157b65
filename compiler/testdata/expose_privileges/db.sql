DO $$ BEGIN CREATE ROLE expose_case; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE TABLE closed (id int PRIMARY KEY);
CREATE TABLE member (id int PRIMARY KEY, name text, secret text, closed_id int REFERENCES closed);
GRANT SELECT (name, closed_id) ON member TO expose_case;
CREATE TABLE visit (member_id int REFERENCES member);
GRANT SELECT ON visit TO expose_case;
