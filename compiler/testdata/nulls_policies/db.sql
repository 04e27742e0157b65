CREATE ROLE nulls_reader;
CREATE TABLE project (tenant text NOT NULL, id int PRIMARY KEY, name text NOT NULL, UNIQUE (tenant, id));
CREATE TABLE status (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE task (
  id int PRIMARY KEY, tenant text NOT NULL, project int NOT NULL, origin int NOT NULL REFERENCES project, status int NOT NULL REFERENCES status,
  FOREIGN KEY (tenant, project) REFERENCES project (tenant, id));
CREATE TABLE tv_card (id int PRIMARY KEY, tenant text NOT NULL, data jsonb NOT NULL);
CREATE TABLE tv_memo (LIKE tv_card);
INSERT INTO tv_card VALUES (1, 'a', '{"title": "hidden"}');
INSERT INTO tv_memo TABLE tv_card;

ALTER TABLE project ENABLE ROW LEVEL SECURITY;
ALTER TABLE status ENABLE ROW LEVEL SECURITY;
ALTER TABLE task ENABLE ROW LEVEL SECURITY;
ALTER TABLE tv_card ENABLE ROW LEVEL SECURITY;
ALTER TABLE tv_memo ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON project USING (tenant = current_setting('app.tenant', true));
CREATE POLICY own ON task USING (tenant = current_setting('app.tenant', true));
CREATE POLICY everyone ON status USING (true);
CREATE POLICY own ON tv_card USING (tenant = current_setting('app.tenant', true));
CREATE POLICY own ON tv_memo USING (tenant = current_setting('app.tenant')); -- fails if the setting is missing

-- The policies of its owner apply to this view.
CREATE VIEW v_task AS
SELECT t.id, t.project, t.origin, p.name AS project_name, o.name AS origin_name, s.name AS status_name
FROM task t LEFT JOIN project p ON p.id = t.project LEFT JOIN project o ON o.id = t.origin LEFT JOIN status s ON s.id = t.status;
ALTER VIEW v_task OWNER TO nulls_reader;

-- Its row shows, but not the card in it.
INSERT INTO status VALUES (1, 'open');
CREATE VIEW v_board AS SELECT id, coalesce((SELECT data FROM tv_card), '{}') AS data FROM status;
ALTER VIEW v_board OWNER TO nulls_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO nulls_reader;
