CREATE ROLE audit_open_writer;
CREATE ROLE audit_open_reader;
CREATE FUNCTION fn_one() RETURNS int LANGUAGE sql STABLE AS 'SELECT 1';

-- The check looks only at the names of the audit log's objects, and at their privileges.
CREATE SCHEMA fraiseql_audit;
CREATE TABLE fraiseql_audit.log (id uuid);
CREATE FUNCTION fraiseql_audit.record(jsonb, boolean) RETURNS void LANGUAGE sql AS '';
CREATE FUNCTION fraiseql_audit.prune(interval) RETURNS void LANGUAGE sql AS '';
CREATE FUNCTION fraiseql_audit.retention() RETURNS interval LANGUAGE sql AS 'SELECT NULL::interval';
GRANT USAGE ON SCHEMA fraiseql_audit TO PUBLIC;
REVOKE ALL ON FUNCTION fraiseql_audit.record, fraiseql_audit.prune FROM PUBLIC;

GRANT EXECUTE ON FUNCTION fraiseql_audit.record TO audit_open_writer;
GRANT SELECT ON fraiseql_audit.log TO audit_open_reader;
