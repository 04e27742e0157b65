// Package model is what every reader of declarations produces: a schema that is yet to be checked, and where each part
// of it was written.
package model

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Decls is a project's declarations. A type that a reader has reported as wrong is left empty, and later stages pass
// over it, so that one mistake gives one finding.
type Decls struct {
	artifact.Schema
	Findings *diag.List
	// Joins marks the fields that are relationships, until they are resolved. One that was reported has none.
	Joins map[*artifact.Field][]*artifact.Join
	// ExplicitIdempotency is true if the project turns idempotency keys on itself, rather than having them by default.
	ExplicitIdempotency bool

	start diag.Pos
	pos   map[any]diag.Pos
	// locate fills pos when that is first needed, which for a sound artifact is never.
	locate func()
}

// New returns no declarations, for the project in file.
func New(file string, findings *diag.List) *Decls {
	return &Decls{Findings: findings, Joins: map[*artifact.Field][]*artifact.Join{}, start: diag.Pos{File: file, Line: 1, Column: 1}, pos: map[any]diag.Pos{}}
}

// Mark records where part, a pointer into the schema, was written.
func (d *Decls) Mark(part any, pos diag.Pos) { d.pos[part] = pos }

// Pos returns where part was written, or else the start of the project's file.
func (d *Decls) Pos(part any) diag.Pos {
	if d.locate != nil {
		d.locate()
		d.locate = nil
	}
	if pos, ok := d.pos[part]; ok {
		return pos
	}
	return d.start
}

// Error reports an error at part.
func (d *Decls) Error(part any, code diag.Code, format string, args ...any) *diag.Finding {
	return d.Findings.Error(d.Pos(part), code, format, args...)
}

// Warn reports a warning at part.
func (d *Decls) Warn(part any, code diag.Code, format string, args ...any) *diag.Finding {
	return d.Findings.Warn(d.Pos(part), code, format, args...)
}

// Operations returns the queries, the computed fields and then the mutations.
func (d *Decls) Operations() []*artifact.Operation {
	return slices.Concat(d.Queries, d.Computed, d.Mutations)
}

// LeaveOut reports something of an exposed schema that cannot be served.
func (d *Decls) LeaveOut(pos diag.Pos, what, why, mend string) {
	d.Findings.Warn(pos, diag.NotExposed, "%s is not exposed: %s", what, why).Fix("%s", mend)
}

// MutationOptions are the options that SetMutationOption takes.
var MutationOptions = []string{"operation", "cascade", "on_failure"}

// SetMutationOption applies one of MutationOptions, which tags and TOML spell alike.
func (d *Decls) SetMutationOption(op *artifact.Operation, pos diag.Pos, key, value string) {
	choose := func(choices ...string) string { return d.Findings.OneOf(pos, key, value, choices...) }
	switch key {
	case "operation":
		op.Kind = artifact.Kind(choose("CUSTOM", "CREATE", "UPDATE", "DELETE"))
	case "on_failure":
		op.CommitOnFailure = choose("rollback", "commit") == "commit"
	default:
		setCascade(op, choose("false", "true", "auto"))
	}
}

// AddMutation makes op a mutation with the project's cascade setting, and every other option at its default.
func (d *Decls) AddMutation(op *artifact.Operation, cascade string) {
	op.Kind = artifact.Custom
	setCascade(op, cascade)
	d.Mutations = append(d.Mutations, op)
}

func setCascade(op *artifact.Operation, mode string) {
	op.Cascade, op.AutoCascade = mode != "false", mode == "auto"
}

// FirstAutoCascade returns the first mutation with automatic cascade, or nil.
func (d *Decls) FirstAutoCascade() *artifact.Operation {
	for _, op := range d.Mutations {
		if op.AutoCascade {
			return op
		}
	}
	return nil
}

// NeedsCapture reports whether the project needs the triggers of change capture.
func (d *Decls) NeedsCapture() bool { return d.Policy.Feed || d.FirstAutoCascade() != nil }

// Reserved reports a name that no type can be declared under.
func (d *Decls) Reserved(name string) bool {
	s := scalar.Lookup(name)
	return s != nil && !s.Spatial() || name == "Query" || name == "Mutation" || name == "Subscription"
}

// CheckName reports a name that GraphQL does not allow.
func (d *Decls) CheckName(part any, name string) {
	if !names.Valid(name) {
		d.Error(part, diag.BadName, "%q is not a GraphQL name", name).Fix("use ASCII letters, digits and _, and start with neither a digit nor __")
	}
}

// TypeNames returns the names of the declared types of every kind.
func (d *Decls) TypeNames() (all []string) {
	for _, t := range slices.Concat(d.Types, d.Inputs) {
		all = append(all, t.Name)
	}
	for _, e := range d.Enums {
		all = append(all, e.Name)
	}
	for _, u := range d.Unions {
		all = append(all, u.Name)
	}
	return all
}

// TokenType names the composite type whose values are signed into tokens, or is empty.
func (d *Decls) TokenType() string { return cmp.Or(d.Policy.Auth, &artifact.Auth{}).TokenType }
