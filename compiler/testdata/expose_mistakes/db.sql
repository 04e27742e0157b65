DO $$ BEGIN CREATE ROLE expose_mistakes_case; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE SCHEMA vault;
CREATE TABLE vault.gold (id int);
GRANT SELECT ON vault.gold TO expose_mistakes_case;
