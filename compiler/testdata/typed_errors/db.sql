CREATE FUNCTION fn_place_order(sku text) RETURNS mutation_response LANGUAGE plpgsql AS $$
BEGIN
  IF sku = 'gone' THEN
    RETURN mutation_typed_error('conflict:out_of_stock', 'None left',
      jsonb_build_object('sku', sku, 'left', 0, 'elsewhere', jsonb_build_array(jsonb_build_object('store', 'North'))));
  ELSIF sku = 'dear' THEN
    RETURN mutation_failure('declined');
  END IF;
  RETURN mutation_success();
END $$;
