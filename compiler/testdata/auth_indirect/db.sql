DO $$ BEGIN CREATE ROLE indirect_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE indirect_owner; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE FUNCTION org() RETURNS int LANGUAGE sql STABLE RETURN nullif(current_setting('jwt.claims.org', true), '')::int;
CREATE TABLE tb_doc (id int PRIMARY KEY, org int, title text);
ALTER TABLE tb_doc ENABLE ROW LEVEL SECURITY, OWNER TO indirect_owner;
CREATE POLICY own ON tb_doc USING (org = org());

-- These read the table in a function whose body is a string.
CREATE VIEW v_doc AS TABLE tb_doc;
CREATE FUNCTION fn_titles() RETURNS SETOF text LANGUAGE sql STABLE AS 'SELECT title FROM v_doc';
CREATE FUNCTION docs() RETURNS SETOF tb_doc LANGUAGE sql STABLE AS 'TABLE public.tb_doc';
CREATE MATERIALIZED VIEW mv_doc AS SELECT * FROM docs();
CREATE FUNCTION fn_own() RETURNS SETOF text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN QUERY SELECT title FROM docs(); /* FROM v_doc */ END $$;
CREATE TABLE doc_audit (id int REFERENCES tb_doc);
CREATE FUNCTION fn_audit() RETURNS void LANGUAGE sql AS 'INSERT INTO doc_audit VALUES (1)';

-- These read the table as another role.
CREATE TABLE inbox (title text);
CREATE RULE rename AS ON INSERT TO inbox DO ALSO UPDATE tb_doc SET title = NEW.title;
CREATE FUNCTION fn_post() RETURNS void LANGUAGE sql BEGIN ATOMIC INSERT INTO inbox VALUES ('new'); END;
CREATE FUNCTION fn_inbox() RETURNS SETOF text LANGUAGE sql STABLE BEGIN ATOMIC SELECT title FROM inbox; END;
CREATE FUNCTION fn_as_owner() RETURNS bigint LANGUAGE sql STABLE SET role = indirect_owner RETURN (SELECT count(*) FROM tb_doc);

CREATE TABLE tv_card (id int PRIMARY KEY, fk_doc int UNIQUE REFERENCES tb_doc);

-- With any of the first three, a cached plan would keep one caller's organisation.
CREATE FUNCTION or_own(o int DEFAULT org()) RETURNS int LANGUAGE sql STABLE RETURN o;
CREATE FUNCTION fn_by_default() RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN or_own(); END';
CREATE FUNCTION plus_org(int) RETURNS int LANGUAGE sql STABLE RETURN $1 + org();
CREATE OPERATOR @# (FUNCTION = plus_org, RIGHTARG = int);
CREATE FUNCTION fn_by_operator() RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN @# 1; END';
CREATE FUNCTION fn_by_execute() RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$ DECLARE r int; BEGIN EXECUTE format('SELECT %I()', lower('ORG')) INTO r; RETURN r; END $$;
CREATE FUNCTION fn_twice(o int DEFAULT org()) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN '@#' || 2 * o; END $$;

GRANT ALL ON ALL TABLES IN SCHEMA public TO indirect_user;
