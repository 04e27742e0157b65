-- This runs again when it changes, so its rows have fixed ids.
INSERT INTO tb_task (id, title) VALUES
  ('00000000-0000-4000-8000-000000000001', 'Start a project')
ON CONFLICT DO NOTHING;
