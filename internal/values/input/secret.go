package input

import "github.com/vektah/gqlparser/v2/ast"

// This file keeps errors from quoting a secret.

const (
	markSecret      = "#secret"       // on an argument, an input field or a variable
	markHoldsSecret = "#holds-secret" // on an input type with a secret field, at any depth
)

// MarkSecret marks an argument, an input field or a variable as secret, given its directives.
func MarkSecret(directives *ast.DirectiveList) {
	if !IsSecret(*directives) {
		*directives = append(*directives, &ast.Directive{Name: markSecret})
	}
}

// IsSecret reports whether [MarkSecret] has been called for the directives.
func IsSecret(directives ast.DirectiveList) bool { return directives.ForName(markSecret) != nil }

// MarkHoldsSecret marks an input type that has a secret field, directly or indirectly.
func MarkHoldsSecret(def *ast.Definition) { addMark(def, markHoldsSecret) }

// HoldsSecret reports whether [MarkHoldsSecret] has been called for a type, which may be nil.
func HoldsSecret(def *ast.Definition) bool { return hasMark(def, markHoldsSecret) }

// BadSecret returns the error for a secret that is not valid for its type. It says nothing about the value, or about the keys in it.
func BadSecret(t *ast.Type) *Error { return Errorf("the secret value is not a valid %s", t) }
