DROP TABLE tb_task;
