CREATE TABLE v_post (id uuid NOT NULL, title text NOT NULL, a text NOT NULL, b text NOT NULL, c text, d text NOT NULL, e text NOT NULL, secret text NOT NULL, state text NOT NULL);
