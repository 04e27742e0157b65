// Package model holds a project's declarations while it is being compiled.
//
// Each reader of declarations adds to one [Decls], and calls [Decls.Mark] to record where each part was written. Later
// stages fill in the rest of the schema, and report mistakes at those positions with [Decls.Error] and [Decls.Warn].
package model

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/origin"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// Decls is a project's declarations, in the artifact's own types.
//
// A stage that reports a wrong type reference sets it to "". Later stages skip empty references, so that one mistake
// gives one finding.
type Decls struct {
	artifact.Schema
	Findings *diag.List
	// Joins has an entry for each field that was declared as a relationship. The entry is nil if its join was reported
	// as a mistake. Package resolve moves these fields to their type's Relationships.
	Joins map[*artifact.Field][]*artifact.Join
	// ExplicitIdempotency is true if the project turns idempotency keys on itself, rather than having them by default.
	ExplicitIdempotency bool
	// ResolverSDL is the text of ResolverFile, which declares the Go resolvers. Both are empty if there is no such file.
	ResolverFile, ResolverSDL string
	// SQLFiles returns the project's SQL files. It reads them on first use, which is for a finding in a function's body.
	SQLFiles func() *origin.Files

	start     diag.Pos
	positions map[any]diag.Pos
	// locate fills in positions on first use. An artifact with no findings never needs them.
	locate func()
}

// New returns empty declarations for the project in file.
func New(file string, findings *diag.List) *Decls {
	return &Decls{
		Findings:  findings,
		Joins:     map[*artifact.Field][]*artifact.Join{},
		SQLFiles:  func() *origin.Files { return new(origin.Files) },
		start:     diag.Pos{File: file, Line: 1, Column: 1},
		positions: map[any]diag.Pos{},
	}
}

// Mark records where part was written. A part is any pointer into the schema.
func (d *Decls) Mark(part any, pos diag.Pos) { d.positions[part] = pos }

// Pos returns where part was written, or the start of the project's file if that was not recorded.
func (d *Decls) Pos(part any) diag.Pos {
	if d.locate != nil {
		d.locate()
		d.locate = nil
	}
	if pos, ok := d.positions[part]; ok {
		return pos
	}
	return d.start
}

// Error reports an error at part.
func (d *Decls) Error(part any, code diag.Code, format string, args ...any) *diag.Finding {
	return d.Findings.Error(d.Pos(part), code, format, args...).About(part)
}

// Warn reports a warning at part. The declaration that part belongs to can accept it.
func (d *Decls) Warn(part any, code diag.Code, format string, args ...any) *diag.Finding {
	return d.Findings.Warn(d.Pos(part), code, format, args...).About(part)
}

// LeaveOut warns that something in an exposed schema cannot be served.
func (d *Decls) LeaveOut(pos diag.Pos, what, why, fix string) {
	d.Findings.Warn(pos, diag.NotExposed, "%s is not exposed: %s", what, why).Fix("%s", fix)
}

// IsRelationship reports whether f was declared as a relationship.
func (d *Decls) IsRelationship(f *artifact.Field) bool {
	_, ok := d.Joins[f]
	return ok
}

// MutationOptions lists the keys that SetMutationOption accepts. They are the same in TOML and in struct tags.
var MutationOptions = []string{"operation", "cascade", "on_failure"}

// SetMutationOption sets one of MutationOptions on op. It reports an invalid value at pos.
func (d *Decls) SetMutationOption(op *artifact.Operation, pos diag.Pos, key, value string) {
	choose := func(choices ...string) string { return d.Findings.OneOf(pos, key, value, choices...) }
	switch key {
	case "operation":
		op.Kind = artifact.Kind(choose("CUSTOM", "CREATE", "UPDATE", "DELETE"))
	case "on_failure":
		op.CommitOnFailure = choose("rollback", "commit") == "commit"
	case "cascade":
		setCascade(op, choose("false", "true", "auto"))
	}
}

// AddMutation adds op as a mutation. cascade is the project's setting, and the other options get their defaults.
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

// RecordsChanges reports whether triggers must record the ids of what changes, for automatic cascade or for the feed.
func (d *Decls) RecordsChanges() bool { return d.Policy.Feed || d.FirstAutoCascade() != nil }

// NeedsCapture reports whether the project needs the script of change capture: to record changes or events, or to keep projections.
func (d *Decls) NeedsCapture() bool {
	return d.RecordsChanges() || d.Events != nil || slices.ContainsFunc(d.Types, func(t *artifact.Type) bool { return t.Source != nil && t.Source.Projection != nil })
}

// NewProjection returns a type's projection in a table. If table is "true", the table is tv_ and the type's name in snake case.
// If it is "false" there is none, and the result is nil.
func (d *Decls) NewProjection(typeName, table string, pos diag.Pos) *artifact.Projection {
	switch table {
	case "false":
		return nil
	case "true":
		table = "tv_" + names.Snake(typeName)
	}
	projection := &artifact.Projection{Table: table}
	d.Mark(projection, pos)
	return projection
}

// TokenType returns the name of the composite type whose values are signed into tokens, or "" if there is none.
func (d *Decls) TokenType() string { return cmp.Or(d.Policy.Auth, &artifact.Auth{}).TokenType }
