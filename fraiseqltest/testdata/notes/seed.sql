INSERT INTO note (author, body) VALUES ('everyone', 'Welcome');
