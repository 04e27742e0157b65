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
		c.reportMissing(&c.Policy.Auth.TokenType, diag.NoRelation, "composite type", c.TokenType(), nearest)
		return nil
	}
	c.Policy.Auth.TokenType = c.tokenType.SQL
	return nil
}

// checkTokenResult checks a function whose result contains the token type, and returns false for any other function. The
// token must be the whole result. Only then is it signed, and anywhere else its claims would be sent to the client
// unsigned.
func (c *checker) checkTokenResult(op *artifact.Operation, fn *catalog.Function) bool {
	name := c.catalog.Short(&fn.Object)
	switch {
	case c.tokenType == nil || !c.containsToken(fn.Returns) && !c.anyContainsToken(fn.Out):
		return false
	case fn.Returns.Base() != c.tokenType || fn.ReturnsSet || op.Of != "":
		c.Error(&op.Call, diag.ReturnType, "%s returns the token type %s in a set, an array, a column or a computed field, where it cannot be signed", name, c.tokenType.Display).
			Fix("return one %s and nothing else, from a query or a mutation", c.tokenType.Display)
	case op.Returns != "" && op.Returns.Nullable() != "String":
		c.Error(&op.Returns, diag.ReturnType, "%s returns the token type, which is signed and so cannot be read as %s", name, op.Returns).Fix("declare the result as String")
	}
	op.Call.Result, op.Call.Form = artifact.OneValue, artifact.Token
	return true
}

// containsToken reports whether t is the token type, or has it in an element or attribute at any depth.
func (c *checker) containsToken(t *catalog.Type) bool {
	t = t.Innermost()
	return t == c.tokenType || t.Kind == "c" && c.anyContainsToken(t.Columns())
}

func (c *checker) anyContainsToken(columns []catalog.Column) bool {
	return slices.ContainsFunc(columns, func(column catalog.Column) bool { return c.containsToken(column.Type) })
}

// checkTokenAudience reports an artifact that would accept tokens signed for another application or tenant. The runtime
// refuses to serve such an artifact. For a project, package config reports the same mistake.
func (c *checker) checkTokenAudience(context.Context) error {
	auth := c.Policy.Auth
	if auth == nil {
		return nil
	}
	problem, fix := auth.ForeignTokens(string(auth.JWKSURL))
	if problem != "" {
		c.Error(auth, diag.BadValue, "%s", problem).Fix("%s, and compile again", fix)
	}
	return nil
}
