CREATE ROLE live_scoped_user;
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO live_scoped_user;

CREATE FUNCTION tenant() RETURNS uuid LANGUAGE sql STABLE RETURN nullif(current_setting('jwt.claims.tenant', true), '')::uuid;
CREATE FUNCTION uid() RETURNS uuid LANGUAGE sql STABLE AS $$
  SELECT coalesce(nullif(current_setting('jwt.claims.sub', true), ''), nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub')::uuid $$;
CREATE FUNCTION claim(name text) RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN current_setting('jwt.claims.' || name, true); END $$;
CREATE FUNCTION owns(owner text) RETURNS boolean LANGUAGE sql STABLE AS $$ SELECT owner = claim('sub') $$;
CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

CREATE TABLE by_function (id int PRIMARY KEY, tenant uuid, room_id int);
CREATE POLICY p ON by_function USING (tenant = (SELECT tenant()));
CREATE TABLE by_json (id int PRIMARY KEY, author uuid, published boolean);
CREATE POLICY p ON by_json USING (published OR author = uid());
CREATE TABLE by_argument (id int PRIMARY KEY, owner varchar(20));
CREATE POLICY p ON by_argument USING (owns(owner) OR claim('admin')::boolean);
CREATE TABLE member (id int PRIMARY KEY, room int, who text);
CREATE POLICY p ON member USING (true);
CREATE TABLE by_membership (id int PRIMARY KEY, room int);
CREATE POLICY p ON by_membership USING (room IN (SELECT room FROM member WHERE who = claim('sub')));

-- None of these ties every row that it shows.
CREATE TABLE either (id int PRIMARY KEY, tenant uuid, price int);
CREATE POLICY p ON either USING (tenant = tenant());
CREATE POLICY q ON either USING (price > 0);
CREATE TABLE unequal (id int PRIMARY KEY, tenant uuid);
CREATE POLICY p ON unequal USING (NOT tenant = tenant());
CREATE TABLE any_case (id int PRIMARY KEY, owner text COLLATE loose);
CREATE POLICY p ON any_case USING (owner = claim('sub'));
CREATE TABLE cut_short (id int PRIMARY KEY, owner text);
CREATE POLICY p ON cut_short USING (owner = claim('sub')::varchar(3));
CREATE TABLE parsed (id int PRIMARY KEY, tenant text);
CREATE POLICY p ON parsed USING (tenant::uuid = tenant());

DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT DISTINCT tablename FROM pg_policies LOOP EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY', name); END LOOP;
END $$;

CREATE TABLE line (id int PRIMARY KEY, fk_order int, tenant uuid);
CREATE VIEW v_line AS SELECT id, jsonb_build_object('id', id, 'order', fk_order) AS data FROM line WHERE tenant = tenant();
