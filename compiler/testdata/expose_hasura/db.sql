CREATE TYPE mood AS ENUM ('calm', 'cross');
CREATE TABLE cat (id bigint PRIMARY KEY, mood mood NOT NULL, mother_id bigint REFERENCES cat);
COMMENT ON TABLE cat IS 'One of the household.';
COMMENT ON COLUMN cat.mood IS 'As last seen.';
