CREATE FUNCTION out_of_stock(sku text, available int) RETURNS mutation_response LANGUAGE sql AS $$
  SELECT mutation_typed_error('conflict:out_of_stock', 'None left', jsonb_build_object('sku', sku, 'available', available))
$$;

-- Each of these is right, or cannot be proved wrong.
CREATE FUNCTION fn_right(n int, given jsonb) RETURNS mutation_response LANGUAGE plpgsql AS $$
DECLARE
  response mutation_response;
BEGIN
  IF n = 1 THEN
    RETURN out_of_stock('tea', n);
  ELSIF n = 2 THEN
    RETURN mutation_typed_error('Duplicate:out_of_stock', fields => given);
  ELSIF n = 3 THEN
    RETURN mutation_typed_error('conflict:out_of_stock', fields => given || '{"sku": "tea"}');
  ELSIF n = 4 THEN
    RETURN mutation_failure('conflicts');
  ELSIF n = 5 THEN
    RETURN mutation_failure('not_found');
  END IF;
  IF n = 6 THEN
    response.status := 'conflict:out_of_stock';
    response.metadata := jsonb_build_object('sku', 'tea', 'available', n);
  ELSE
    response.status := 'forbidden:declined';
    response.metadata := jsonb_build_object('reason', 'expired', 'available', true);
  END IF;
  RETURN response;
END $$;

CREATE FUNCTION fn_computed(word text) RETURNS mutation_response LANGUAGE sql AS $$
  SELECT mutation_typed_error('conflict:' || word)
$$;

CREATE FUNCTION fn_wrong(n int) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF n = 1 THEN
    RETURN mutation_failure('conflict:out_of_stock');
  ELSIF n = 2 THEN
    RETURN mutation_typed_error('conflict:out_of_stock', fields => jsonb_build_object('sku', 'tea', 'availabel', n));
  ELSIF n = 3 THEN
    RETURN mutation_typed_error('conflict:out_of_stock', fields => jsonb_build_object('sku', 'tea', 'available', n > 0));
  ELSIF n = 4 THEN
    RETURN mutation_typed_error('conflict:out_of_stock', fields => '{"sku": "tea", "available": 1, "elsewhere": [{"shop": "North"}]}');
  ELSIF n = 5 THEN
    RETURN mutation_typed_error('conflict:out_of_stock', fields => to_jsonb(n));
  END IF;
  RETURN mutation_typed_error('forbidden:declined', fields => jsonb_build_object('reason', 'lost'));
END $$;

CREATE FUNCTION fn_unlisted(n int) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF n = 1 THEN
    RETURN out_of_stock('tea', n);
  ELSIF n = 2 THEN
    RETURN mutation_typed_error('forbidden:declind');
  END IF;
  RETURN mutation_success();
END $$;

CREATE FUNCTION fn_mistyped(n int) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF n = 1 THEN
    RETURN mutation_typed_error('conflict:out_of_stok');
  ELSIF n = 2 THEN
    RETURN mutation_typed_error('out_of_stock');
  ELSIF n = 3 THEN
    RETURN mutation_typed_error('OutOfStock');
  ELSIF n = 4 THEN
    RETURN mutation_typed_error('Declined');
  ELSIF n = 5 THEN
    RETURN mutation_failure('conflict:out_of_time'); -- a failure of its own
  END IF;
  RETURN mutation_typed_error('conflict:out_of_stock', fields => '{"sku": "tea", "available": 1}');
END $$;

CREATE FUNCTION fn_never() RETURNS mutation_response LANGUAGE sql AS $$ SELECT mutation_success() $$;
