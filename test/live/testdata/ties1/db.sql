-- This folder holds a feed whose triggers log tied values, in the first format of those. Never edit it: add another.
DO $$ BEGIN CREATE ROLE ties1_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
CREATE TABLE tb_room (id int PRIMARY KEY, tenant uuid, name text);
CREATE TABLE tb_page (id int PRIMARY KEY, room_id int REFERENCES tb_room, owner text, published boolean, body text);
CREATE VIEW v_room AS SELECT id, name FROM tb_room WHERE tenant = current_setting('jwt.claims.tenant', true)::uuid;
ALTER TABLE tb_page ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON tb_page USING (published OR owner = current_setting('request.jwt.claims', true)::jsonb ->> 'sub');
GRANT SELECT ON v_room, tb_page TO ties1_user;
INSERT INTO tb_room VALUES (1, 'abcdef00-0000-0000-0000-000000000001', 'a'), (2, 'abcdef00-0000-0000-0000-000000000002', 'b');
INSERT INTO tb_page VALUES (1, 1, 'zoë', false, 'a'), (2, 2, 'bo', false, 'b');
