CREATE TABLE tb_book (id int PRIMARY KEY, title text NOT NULL);
CREATE VIEW v_book AS SELECT id, to_jsonb(b) AS data FROM tb_book b;
CREATE FUNCTION fn_add_book(input jsonb) RETURNS mutation_response LANGUAGE sql AS $$ SELECT mutation_success(input ->> 'title') $$;
CREATE FUNCTION fn_newest() RETURNS jsonb LANGUAGE sql AS $$ SELECT jsonb_build_object('id', id, 'title', title) FROM tb_book $$;
