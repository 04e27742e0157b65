CREATE TABLE v_post (id uuid, title text, a text, b text, c text, d text, e text, secret text, state text);
