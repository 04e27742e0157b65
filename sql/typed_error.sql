-- A failure that the mutation declares as a typed error. The status is that of the declaration, such as
-- conflict:out_of_stock, and fields is a JSON object of the error's own fields. No argument can make this a success.
CREATE OR REPLACE FUNCTION mutation_typed_error(
  status text, message text DEFAULT NULL, fields jsonb DEFAULT NULL, OUT response mutation_response
) LANGUAGE plpgsql STABLE AS $$
BEGIN
  response.status := 'failed:' || regexp_replace(coalesce(status, 'error'), '^failed:', '', 'i');
  response.message := message;
  response.metadata := fields;
END $$;
