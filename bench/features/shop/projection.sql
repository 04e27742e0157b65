-- The table that the floor keeps by hand. It has the indexes and the policy of the declared projection.
CREATE TABLE tv_order AS TABLE v_order;
ALTER TABLE tv_order ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY;
CREATE INDEX ON tv_order (tenant_id, placed_on DESC, id);
CREATE POLICY own_tenant ON tv_order FOR SELECT USING (tenant_id = (SELECT current_tenant()));
GRANT SELECT ON tv_order TO shop_user;
ANALYZE tv_order;
