DO $$ BEGIN CREATE ROLE bypasses_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE bypasses_owner; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE TABLE parted (id int NOT NULL) PARTITION BY LIST (id);
CREATE TABLE middle PARTITION OF parted DEFAULT PARTITION BY LIST (id);
CREATE TABLE leaf PARTITION OF middle DEFAULT;
CREATE TABLE guarded PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE elder (id int NOT NULL);
CREATE TABLE secret () INHERITS (elder);
CREATE TABLE heir () INHERITS (secret);
CREATE TABLE sibling () INHERITS (elder);
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
ALTER TABLE secret ENABLE ROW LEVEL SECURITY, OWNER TO bypasses_owner;

CREATE VIEW over_leaf AS TABLE leaf;
CREATE VIEW by_owner AS TABLE secret;
ALTER VIEW by_owner OWNER TO bypasses_owner;

CREATE FUNCTION fn_view() RETURNS bigint LANGUAGE sql STABLE BEGIN ATOMIC SELECT count(*) FROM by_owner; END;
CREATE FUNCTION fn_nested() RETURNS bigint LANGUAGE sql STABLE RETURN fn_view() + 1;
CREATE FUNCTION fn_write() RETURNS void LANGUAGE sql BEGIN ATOMIC DELETE FROM leaf; END;
CREATE VIEW over_function AS SELECT fn_view() AS id;

-- The caller's policies apply to these, or they read no table.
CREATE FUNCTION fn_table() RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT count(*) FROM secret);
CREATE VIEW over_bound_function AS SELECT fn_table() AS id;
CREATE FUNCTION id_of(v by_owner) RETURNS int LANGUAGE sql STABLE RETURN v.id;
CREATE FUNCTION fn_row() RETURNS int LANGUAGE sql STABLE RETURN id_of(NULL);
-- This one is declared with bypass_rls.
CREATE FUNCTION fn_definer() RETURNS bigint LANGUAGE sql STABLE SECURITY DEFINER SET search_path = public RETURN fn_view();
GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;
GRANT DELETE ON leaf TO bypasses_user;
