package check

import (
	"context"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

// checkAudit reports an audit log that is missing, that a server cannot write to, or that a caller can tamper with.
func (c *checker) checkAudit(ctx context.Context) error {
	at := c.Policy.Audit
	if at == nil {
		return nil
	}
	for _, op := range c.Queries {
		if op.Call.Form == artifact.Token {
			c.Warn(op, diag.UnauditedLogin, "%s returns a token, but it is a query, so logins are not in the audit log", op.Name).Fix("declare it as a mutation")
		}
	}

	isAudits := func(fn *catalog.Function) bool { return fn.Schema == "fraiseql_audit" }
	isMissing := func(name string) bool { return !slices.ContainsFunc(c.catalog.FunctionsNamed(name), isAudits) }
	log, _ := c.catalog.FindRelation("fraiseql_audit.log")
	if log == nil || slices.ContainsFunc([]string{"record", "prune", "retention"}, isMissing) {
		c.Error(at, diag.NoAudit, "[audit] is on, but the database lacks the table fraiseql_audit.log or its functions").Fix(installSQL)
		return nil
	}

	own := c.catalog.Role
	problems, refusal, err := c.catalog.Try(ctx, own, fmt.Sprintf(auditProblemsSQL, at.RetentionSeconds))
	if refusal != nil {
		c.Error(at, diag.NoAudit, "the audit log cannot be checked: %s", refusal.Message).Fix(installSQL)
	}
	if slices.Contains(problems, "retention") {
		c.Warn(at, diag.NoAudit, "the database has another retention for the audit log, and records are kept for the longer of the two").Fix(installSQL)
	}
	// This is only a warning, because servers may connect as a different role.
	if slices.Contains(problems, "server") {
		c.Warn(at, diag.Privilege, "the role %s may not write to the audit log, as a server must", own).Fix(serverrole.Advice)
	}
	if err != nil {
		return err
	}
	return c.checkAuditAccess(ctx)
}

const auditProblemsSQL = `
	SELECT 'retention' WHERE coalesce(extract(epoch FROM fraiseql_audit.retention()), 0) <> %d
	UNION ALL
	SELECT 'server' WHERE NOT has_function_privilege('fraiseql_audit.record(jsonb, boolean)', 'EXECUTE')`

// auditAccessSQL returns what the current role can do to the audit log.
const auditAccessSQL = `
	SELECT 'write' WHERE has_function_privilege('fraiseql_audit.record(jsonb, boolean)', 'EXECUTE')
		OR has_function_privilege('fraiseql_audit.prune(interval)', 'EXECUTE') OR has_schema_privilege('fraiseql_audit', 'CREATE')
		OR has_table_privilege('fraiseql_audit.log', 'TRIGGER')
	UNION ALL
	SELECT 'read' WHERE has_any_column_privilege('fraiseql_audit.log', 'SELECT') AND NOT row_security_active('fraiseql_audit.log')`

// checkAuditAccess reports the roles in [auth] that have too many privileges on the audit log.
func (c *checker) checkAuditAccess(ctx context.Context) error {
	for _, r := range c.catalog.Callers {
		if !r.Settable { // which has been reported
			continue
		}
		access, _, err := c.catalog.Try(ctx, r.SQL, auditAccessSQL)
		switch {
		case err != nil:
			return err
		case slices.Contains(access, "write"):
			c.Error(c.Policy.Audit, diag.OpenAudit, "the role %s could forge or delete records of the audit log", r.SQL).
				Fix("revoke its EXECUTE on fraiseql_audit.record and prune, its TRIGGER on the log and its CREATE on that schema, " +
					"also where it has them through PUBLIC or another role")
		case slices.Contains(access, "read"):
			c.Warn(c.Policy.Audit, diag.OpenAudit, "the role %s can read the whole audit log", r.SQL).
				Fix("ALTER TABLE fraiseql_audit.log ENABLE ROW LEVEL SECURITY and add a policy, or grant it only a view of the log")
		}
	}
	return nil
}
