CREATE TABLE post (id int PRIMARY KEY, title text NOT NULL);
CREATE FUNCTION fn_touch() RETURNS mutation_response LANGUAGE sql AS $$
  SELECT mutation_success('Done', 1, cascade => '{"invalidations": [
    {"queryName": "search", "strategy": "INVALIDATE", "scope": "EXACT"},
    {"field": "Post.slug", "strategy": "INVALIDATE", "scope": "ALL"},
    {"field": "Post.slugs", "strategy": "INVALIDATE", "scope": "ALL"}]}')
$$;
