-- This file runs again whenever it changes. Fixed ids keep it from inserting the same rows twice.
INSERT INTO tb_task (id, title) VALUES
  ('00000000-0000-4000-8000-000000000001', 'Start a project')
ON CONFLICT DO NOTHING;
