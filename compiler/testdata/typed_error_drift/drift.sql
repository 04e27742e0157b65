CREATE OR REPLACE FUNCTION fn_order() RETURNS mutation_response LANGUAGE sql
  AS $$ SELECT mutation_typed_error('conflict:out_of_stock', fields => jsonb_build_object('left', 0)) $$;
DROP FUNCTION fn_pay;
CREATE FUNCTION fn_pay() RETURNS mutation_response LANGUAGE sql AS $$ SELECT mutation_success() $$;
