ALTER TABLE a ADD COLUMN unread text;
CREATE INDEX ON tv_unchanged (id DESC);
CREATE OR REPLACE VIEW v_replaced AS SELECT id FROM b WHERE id > 0;
DROP VIEW v_recreated; CREATE VIEW v_recreated AS TABLE c;
ALTER TABLE d DISABLE TRIGGER USER; ALTER TABLE d ENABLE TRIGGER USER;
REVOKE SELECT ON v_revoked FROM PUBLIC;
ALTER TYPE mood RENAME VALUE 'glad' TO 'happy';
CREATE TABLE g1 PARTITION OF g DEFAULT;
-- The write succeeds although its trigger cannot keep the table.
INSERT INTO h VALUES (1); ALTER TABLE h RENAME name TO title; UPDATE h SET title = 'new'; ALTER TABLE h RENAME title TO name;
DROP TABLE tv_dropped;
