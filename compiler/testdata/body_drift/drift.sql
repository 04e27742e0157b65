ALTER TABLE tb_task RENAME title TO name;
