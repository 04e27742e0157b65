CREATE TYPE "Period" AS ENUM ('daily', '3 weeks', 'inReview');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE tb_item (
  id uuid PRIMARY KEY, code uuid NOT NULL, name text NOT NULL, note varchar(20), stock positive NOT NULL, serial bigint NOT NULL, price numeric NOT NULL, weight real,
  active bool NOT NULL, made_on date NOT NULL, opens_at time NOT NULL, created_at timestamptz NOT NULL, period "Period" NOT NULL, tags text[] NOT NULL, extra jsonb, parent uuid);
CREATE VIEW v_item AS
SELECT i.id, i.created_at, to_jsonb(i) - 'parent' || jsonb_build_object(
  'address', jsonb_build_object('streetName', i.name),
  'parts', (SELECT coalesce(jsonb_agg(jsonb_build_object('name', p.name)), '[]') FROM tb_item p WHERE p.parent = i.id)) AS data
FROM tb_item i;
CREATE SCHEMA "Other";
CREATE TABLE "Other"."Headlines" (id bigint PRIMARY KEY, title text NOT NULL);
CREATE FUNCTION fn_save_item(p_name text, p_period "Period", p_tags text[], p_address jsonb, amount positive DEFAULT 1)
  RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE FUNCTION fn_remove(p_id uuid) RETURNS SETOF mutation_response LANGUAGE sql AS 'SELECT mutation_success()';
CREATE FUNCTION fn_search_items(query text, lim int DEFAULT 20) RETURNS jsonb LANGUAGE sql STABLE AS $$ SELECT NULL::jsonb $$;
