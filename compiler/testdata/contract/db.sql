CREATE TABLE tb_book (id int PRIMARY KEY, title text NOT NULL, pages int NOT NULL);
CREATE VIEW v_book AS SELECT id, to_jsonb(b) AS data FROM tb_book b;

-- Both mutations call this, and only one of their inputs has an id.
CREATE FUNCTION book_problem(input jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  IF (input ->> 'id')::int < 0 THEN
    RETURN 'not_fuond';
  ELSIF input ->> 'titel' = '' THEN
    RETURN 'validation';
  END IF;
  RETURN NULL;
END $$;

CREATE FUNCTION fn_add_book(input jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  problem text := book_problem(input);
  result  mutation_response;
BEGIN
  IF problem IS NOT NULL THEN
    RETURN mutation_failure(problem);
  END IF;
  INSERT INTO tb_book VALUES (1, input ->> 'title', (input ->> 'pageCount')::int);
  result.status := 'sucess';
  RETURN result;
END $$;

CREATE FUNCTION fn_edit_book(input jsonb) RETURNS mutation_response LANGUAGE sql AS $$
  SELECT mutation_success(book_problem(input), input ->> 'id',
    jsonb_build_object('id', input -> 'id',
      'pages', 'many'),
    cascade => cascade_merge(
      cascade_updated('Bok', 1, NULL),
      cascade_invalidate('boks'),
      '{"created": []}'))
$$;

CREATE FUNCTION fn_totals() RETURNS json
  RETURN (SELECT json_build_object('books', count(*)) FROM tb_book);

-- Nothing reads a cascade that is not switched on, and a misspelled class can be accepted.
CREATE FUNCTION fn_lend_book() RETURNS mutation_response LANGUAGE sql AS $$
  SELECT CASE WHEN random() < 0.5 THEN mutation_failure('conflicts') ELSE mutation_success(cascade => '[]') END
$$;

CREATE FUNCTION fn_shelve_book(title text) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF title = '' THEN
    PERFORM mutation_failure('validation');
  ELSIF title = ' ' THEN
    RETURN mutation_failure('validation', 'That is no title', field_error('titel', 'blank', 'is blank'));
  END IF;
  RETURN NULL;
END $$;
