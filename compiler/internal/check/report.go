package check

import (
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// errorOrWarn reports a filter that could give wrong results. That is an error in a project. In an artifact it is only a
// warning, because an error would keep the server from starting and so take away all of its other queries too.
func (c *checker) errorOrWarn(part any, code diag.Code, format string, args ...any) *diag.Finding {
	if c.compiled != nil {
		return c.Warn(part, code, format, args...)
	}
	return c.Error(part, code, format, args...)
}

// reportMissing reports an object that does not exist, or that the callers cannot see. nearest is the object with the most
// similar name, or nil.
func (c *checker) reportMissing(part any, code diag.Code, what, name string, nearest *catalog.Object) {
	if nearest != nil && !nearest.SchemaUsable && nearest.Name == name {
		c.checkSchemaUsage(part, nearest) // the search path skips such a schema
		return
	}
	f := c.Error(part, code, "there is no %s %s", what, name).Fix("create the %s, or correct the name", what)
	if nearest != nil {
		f.Fix("did you mean %s? Otherwise create it", c.catalog.Short(nearest))
	}
}

// checkSchemaUsage returns true if the callers may use an object's schema. Otherwise it reports an error at part.
func (c *checker) checkSchemaUsage(part any, o *catalog.Object) bool {
	if !o.SchemaUsable {
		c.Error(part, diag.Privilege, "%s may not use the schema of %s", c.catalog.Who(), o.SQL).
			Fix("GRANT USAGE ON SCHEMA %s TO %s", o.SchemaSQL, c.catalog.CallersSQL())
	}
	return o.SchemaUsable
}
