package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// checkTokenType finds the composite type that token_type in [auth] names.
func (c *checker) checkTokenType(context.Context) error {
	if c.TokenType() == "" {
		return nil
	}
	var nearest *catalog.Object
	c.tokenType, nearest = c.catalog.FindComposite(c.TokenType())
	if c.tokenType == nil {
		c.missing(&c.Policy.Auth.TokenType, diag.NoRelation, "composite type", c.TokenType(), nearest)
		return nil
	}
	c.Policy.Auth.TokenType = c.tokenType.SQL
	return nil
}

// signs reports a function whose result has a token in it. Only a whole result is signed, and anywhere else the claims
// would be sent bare.
func (c *checker) signs(op *artifact.Operation, fn *catalog.Function) bool {
	var holds func(t *catalog.Type) bool
	within := func(columns []catalog.Column) bool {
		return slices.ContainsFunc(columns, func(column catalog.Column) bool { return holds(column.Type) })
	}
	holds = func(t *catalog.Type) bool {
		t = t.Innermost()
		return t == c.tokenType || t.Kind == "c" && within(t.Columns())
	}
	switch name := c.catalog.Short(&fn.Object); {
	case c.tokenType == nil || !holds(fn.Returns) && !within(fn.Out):
		return false
	case fn.Returns.Base() != c.tokenType || fn.ReturnsSet || op.Of != "":
		c.Error(&op.Call, diag.ReturnType, "%s returns %s, which is the token type, in a set, an array, a column or a computed field", name, c.tokenType.Display).
			Fix("return one %s and nothing else, from a query or a mutation", c.tokenType.Display)
	case op.Returns != "" && op.Returns.Nullable() != "String":
		c.Error(&op.Returns, diag.ReturnType, "%s returns the token type, which is signed and so cannot be read as %s", name, op.Returns).Fix("declare the result as String")
	}
	op.Call.Result, op.Call.Form = artifact.OneValue, artifact.Token
	return true
}
