package catalog

import _ "embed" // for code.sql

// Code is a piece of SQL that is stored in the database, printed as text: a function, a view or a rule, a policy, a default, a check
// constraint or a trigger.
type Code struct {
	IsFunction bool
	// Schema and Name are those of the function, or of the relation that the code belongs to.
	Schema, Name string
	Label        string // names it in a message, such as "the policy own on tb_post"
	Text         string // a function's body, or else a statement; an expression has SELECT before it

	Roles []string // of a policy that is not for PUBLIC: the roles that it applies to, directly or by membership

	Params   []DeclaredParam // only Name and In are set
	Defaults string          // a SELECT of the defaults of those parameters, or ""
	Returns  string          // the name of a function's result type
	Language string
	Config   []string // a function's SET clauses, each as name=value
}

// CodeQuery returns one value, a JSON array of [Code]. It needs no privilege, but locks the tables that it prints code for.
// It is a plain query so that a server can run it in a request's transaction, without loading a [Catalog].
//
//go:embed code.sql
var CodeQuery string
