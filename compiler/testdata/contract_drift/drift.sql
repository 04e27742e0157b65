CREATE OR REPLACE FUNCTION fn_add_book(input jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF input ->> 'titel' = '' THEN
    RETURN ROW('blank', NULL, NULL, NULL, NULL, NULL, NULL, NULL)::mutation_response;
  END IF;
  -- The next release may declare this key and this type, and until then they do no harm.
  RETURN mutation_success(input ->> 'isbn', cascade => cascade_updated('Shelf', 1, NULL));
END $$;
CREATE OR REPLACE FUNCTION fn_newest() RETURNS jsonb LANGUAGE sql AS $$ SELECT jsonb_build_object('id', id, 'name', title) FROM tb_book $$;
