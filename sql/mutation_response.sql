-- The result of a fraiseql mutation, and helpers that build it. Needs PostgreSQL 14 or later.
-- Everything is created in the current schema, and it is safe to apply this again.

DO $$
BEGIN
  CREATE TYPE mutation_response AS (
    status         text,
    message        text,
    entity_id      text,
    entity_type    text,
    entity         jsonb,
    updated_fields text[],
    cascade        jsonb,
    metadata       jsonb
  );
EXCEPTION WHEN duplicate_object THEN
  NULL;
END $$;

-- The helpers assign columns by name, so they also suit a project's own type whose entity_id is a uuid. They do not
-- call each other, so they work from any search_path.

-- A success. Without an entity, the gateway reads it from its view by entity_id.
CREATE OR REPLACE FUNCTION mutation_success(
  message text DEFAULT NULL, entity_id anycompatible DEFAULT NULL::text, entity jsonb DEFAULT NULL,
  updated_fields text[] DEFAULT NULL, cascade jsonb DEFAULT NULL, metadata jsonb DEFAULT NULL,
  OUT response mutation_response
) LANGUAGE plpgsql STABLE AS $$
BEGIN
  response.status := 'success';
  response.message := message;
  response.entity_id := entity_id;
  response.entity := entity;
  response.updated_fields := updated_fields;
  response.cascade := cascade;
  response.metadata := metadata;
END $$;

-- A success that changed nothing.
CREATE OR REPLACE FUNCTION mutation_noop(
  message text DEFAULT NULL, entity_id anycompatible DEFAULT NULL::text, entity jsonb DEFAULT NULL,
  OUT response mutation_response
) LANGUAGE plpgsql STABLE AS $$
BEGIN
  response.status := 'noop';
  response.message := message;
  response.entity_id := entity_id;
  response.entity := entity;
END $$;

-- A failure of a class such as not_found, conflict or validation. Any other word gives the code FAILED: no argument can
-- make this a success.
CREATE OR REPLACE FUNCTION mutation_failure(class text, message text DEFAULT NULL, OUT response mutation_response)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  response.status := 'failed:' || regexp_replace(coalesce(class, 'error'), '^failed:', '', 'i');
  response.message := message;
END $$;

-- The same with field errors. NULL ones are left out, so each may be a CASE. It is an overload because a variadic
-- function cannot be called with named arguments.
CREATE OR REPLACE FUNCTION mutation_failure(class text, message text, VARIADIC errors jsonb[], OUT response mutation_response)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  response.status := 'failed:' || regexp_replace(coalesce(class, 'error'), '^failed:', '', 'i');
  response.message := message;
  response.metadata := jsonb_build_object('errors', to_jsonb(array_remove(coalesce(errors, '{}'), NULL)));
END $$;

-- One entry of a failure's errors.
CREATE OR REPLACE FUNCTION field_error(field text, code text, message text)
RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('field', field, 'code', code, 'message', message)
$$;

-- Each of the next six returns a whole cascade of one entry; cascade_merge joins any number of them.

CREATE OR REPLACE FUNCTION cascade_created(typename text, id anycompatible, entity jsonb)
RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('updated', jsonb_build_array(
    jsonb_build_object('__typename', typename, 'id', id, 'operation', 'CREATED', 'entity', entity)))
$$;

CREATE OR REPLACE FUNCTION cascade_updated(typename text, id anycompatible, entity jsonb)
RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('updated', jsonb_build_array(
    jsonb_build_object('__typename', typename, 'id', id, 'operation', 'UPDATED', 'entity', entity)))
$$;

CREATE OR REPLACE FUNCTION cascade_deleted(typename text, id anycompatible, entity jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('deleted', jsonb_build_array(
    jsonb_build_object('__typename', typename, 'id', id, 'operation', 'DELETED', 'entity', entity, 'deletedAt', now())))
$$;

CREATE OR REPLACE FUNCTION cascade_invalidate(
  query_name text, strategy text DEFAULT 'INVALIDATE', scope text DEFAULT 'EXACT', arguments jsonb DEFAULT NULL
) RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(
    jsonb_build_object('query_name', query_name, 'strategy', strategy, 'scope', scope, 'arguments', arguments)))
$$;

-- A hint for only those results of a query that filter or sort by one of the fields. An update needs no more, since
-- caches get the new values from the entity.
CREATE OR REPLACE FUNCTION cascade_invalidate_by(query_name text, fields text[])
RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(jsonb_build_object('query_name', query_name, 'fields', fields)))
$$;

-- A hint for the results that select a relationship, such as 'Post.comments', whatever query they are of.
CREATE OR REPLACE FUNCTION cascade_invalidate_field(field text, fields text[] DEFAULT NULL)
RETURNS jsonb LANGUAGE sql STABLE AS $$
  SELECT jsonb_build_object('invalidations', jsonb_build_array(jsonb_build_object('scope', 'ALL', 'field', field, 'fields', fields)))
$$;

-- Joins cascades in order, skipping nulls. Later metadata wins, except that a truncated part makes the whole truncated.
-- A section that it does not know is kept, for the gateway to report. As a SQL function it would be planned on each call.
CREATE OR REPLACE FUNCTION cascade_merge(VARIADIC cascades jsonb[])
RETURNS jsonb LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET jit = off AS $$
DECLARE
  given   jsonb;
  entries jsonb;
  updated jsonb[];
  others  jsonb[];
  merged  jsonb;
BEGIN
  -- Whatever builds a jsonb first makes a tree of all that it holds, at ten times the size. So the updated entries, which
  -- have the entities, are set aside and go through that once.
  FOREACH given IN ARRAY coalesce(cascades, '{}') LOOP
    entries := nullif(given -> 'updated', 'null');
    IF entries IS NOT NULL THEN
      FOR i IN 0 .. CASE jsonb_typeof(entries) WHEN 'array' THEN jsonb_array_length(entries) - 1 ELSE 0 END LOOP
        updated := array_append(updated, coalesce(entries -> i, entries));
      END LOOP;
      given := given - 'updated';
    END IF;
    IF given NOT IN ('{}', 'null') THEN
      others := array_append(others, given);
    END IF;
  END LOOP;

  IF others IS NOT NULL THEN
    WITH section AS (
      SELECT part.n, s.key, s.value
      FROM unnest(others) WITH ORDINALITY AS part(value, n), jsonb_each(part.value) AS s
      WHERE s.value <> 'null'
    )
    SELECT jsonb_object_agg(key, value) INTO merged FROM (
      SELECT s.key, jsonb_agg(item.value ORDER BY s.n, item.n) AS value
      FROM section AS s, jsonb_array_elements('[]'::jsonb || s.value) WITH ORDINALITY AS item(value, n)
      WHERE s.key <> 'metadata'
      GROUP BY s.key
      UNION ALL
      SELECT s.key, jsonb_object_agg(m.key, m.value ORDER BY m.key = 'truncated' AND m.value = 'true', s.n)
      FROM section AS s, jsonb_each(CASE jsonb_typeof(s.value) WHEN 'object' THEN s.value END) AS m
      WHERE s.key = 'metadata'
      GROUP BY s.key
    ) AS sections;
  END IF;
  IF updated IS NULL THEN
    RETURN merged;
  END IF;
  RETURN jsonb_build_object('updated', updated, 'deleted', coalesce(merged -> 'deleted', '[]'),
      'invalidations', coalesce(merged -> 'invalidations', '[]'), 'metadata', coalesce(merged -> 'metadata', '{}'))
    || coalesce(merged - '{deleted,invalidations,metadata}'::text[], '{}');
END $$;
