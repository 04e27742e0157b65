DO $$ BEGIN CREATE ROLE copies_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE FUNCTION tenant() RETURNS text LANGUAGE sql STABLE RETURN current_setting('jwt.claims.tenant', true);
CREATE TABLE tb_order (id int PRIMARY KEY, tenant text NOT NULL);
CREATE TABLE tb_invoice (id int PRIMARY KEY, tenant text NOT NULL);
CREATE TABLE tb_country (id int PRIMARY KEY);
ALTER TABLE tb_order ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_invoice ENABLE ROW LEVEL SECURITY;
ALTER TABLE tb_country ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON tb_order USING (tenant = tenant());
CREATE POLICY own ON tb_invoice USING (tenant = tenant());
CREATE POLICY open ON tb_country FOR SELECT USING (true);

-- These hold copies or parts of a protected row.
CREATE TABLE tv_order (id int PRIMARY KEY REFERENCES tb_order);
CREATE TABLE summary (id int PRIMARY KEY, fk_order int NOT NULL UNIQUE REFERENCES tv_order);
CREATE TABLE line (id int, order_id int REFERENCES tb_order, PRIMARY KEY (order_id, id));
CREATE TABLE tv_invoice (id int PRIMARY KEY);
CREATE VIEW over_copy AS TABLE tv_order;
CREATE TABLE disabled (id int PRIMARY KEY, tenant text);
CREATE POLICY own ON disabled USING (tenant = tenant());

-- These hide what they should, or have nothing to hide.
CREATE TABLE review (id int PRIMARY KEY, order_id int NOT NULL REFERENCES tb_order);
CREATE TABLE tv_country (id int PRIMARY KEY REFERENCES tb_country);
CREATE VIEW over_open AS TABLE tb_country;
CREATE TABLE guarded (id int PRIMARY KEY REFERENCES tb_order);
ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON guarded USING (id IN (SELECT id FROM tb_order));
CREATE VIEW joined AS SELECT id FROM tv_order JOIN tb_order USING (id);
ALTER VIEW joined OWNER TO copies_user;

-- Partitions with policies of their own, and their columns in another order.
CREATE TABLE event (id int NOT NULL, tenant text, shown boolean) PARTITION BY LIST (id);
ALTER TABLE event ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON event USING (tenant = tenant() AND EXISTS (SELECT FROM tb_order o WHERE o.id = event.id));
CREATE TABLE same (shown boolean, tenant text, id int NOT NULL);
ALTER TABLE event ATTACH PARTITION same FOR VALUES IN (1);
CREATE POLICY mine ON same USING (EXISTS (SELECT FROM tb_order o WHERE o.id = same.id)   AND tenant = tenant());
CREATE TABLE weaker PARTITION OF event FOR VALUES IN (2);
CREATE POLICY mine ON weaker USING (tenant = tenant() OR shown);
CREATE TABLE closed PARTITION OF event FOR VALUES IN (3);
ALTER TABLE same ENABLE ROW LEVEL SECURITY;
ALTER TABLE weaker ENABLE ROW LEVEL SECURITY;
ALTER TABLE closed ENABLE ROW LEVEL SECURITY;

CREATE TABLE elder (id int NOT NULL, tenant text, shown boolean);
CREATE TABLE stricter () INHERITS (elder);
ALTER TABLE elder ENABLE ROW LEVEL SECURITY;
ALTER TABLE stricter ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON elder USING (tenant = tenant());
CREATE POLICY own ON stricter USING (tenant = tenant());
CREATE POLICY shown ON stricter AS RESTRICTIVE USING (shown);

CREATE FOREIGN DATA WRAPPER nowhere;
CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
CREATE TABLE archive (id int) PARTITION BY LIST (id);
ALTER TABLE archive ENABLE ROW LEVEL SECURITY;
CREATE FOREIGN TABLE remote PARTITION OF archive DEFAULT SERVER nowhere;
CREATE FUNCTION fn_remote() RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT count(*) FROM remote);
GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;
