package sdl

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// defaultLiteral converts a field's default value from JSON to a GraphQL literal.
func (g *generator) defaultLiteral(f *artifact.Field) string {
	var write func(v gjson.Result, named string) string
	write = func(v gjson.Result, named string) string {
		var parts []string
		switch {
		case v.IsArray():
			for _, item := range v.Array() {
				parts = append(parts, write(item, named))
			}
			return "[" + strings.Join(parts, ", ") + "]"
		case v.IsObject():
			for key, item := range v.ForEach {
				inner := ""
				if t := g.index.Inputs[named]; t != nil && t.Field(key.Str) != nil {
					inner = t.Field(key.Str).Type.Named()
				}
				if names.Valid(key.Str) {
					parts = append(parts, key.Str+": "+write(item, inner))
				} else {
					g.Error(f, diag.BadDefault, "the default of %s has the key %q, which GraphQL cannot write", f.Name, key.Str).
						Fix("give the SQL parameter that default instead")
				}
			}
			return "{" + strings.Join(parts, ", ") + "}"
		case v.Type != gjson.String:
			return v.Raw
		case g.index.Enums[named] != nil && names.Valid(v.Str):
			return v.Str
		}
		return quote(v.Str)
	}
	return write(gjson.ParseBytes(f.Default), f.Type.Named())
}

// checkDefaults reports each default value that the runtime would fail to coerce, or that breaks a rule.
func (g *generator) checkDefaults(definitions ast.DefinitionList) {
	c := input.Coercer{Types: map[string]*ast.Definition{}}
	for _, def := range definitions {
		c.Types[def.Name] = def
	}
	// If a name is declared twice, a default may be coerced to another type than the one that its rules are for.
	ambiguous := slices.ContainsFunc(g.Findings.Sorted(), func(f diag.Finding) bool { return f.Code == diag.NameClash })
	check := func(f *artifact.Field, value *ast.Value, t *ast.Type) {
		if f == nil || value == nil {
			return
		}
		coerced, err := c.Value(value, t)
		if err != nil {
			g.Error(f, diag.BadDefault, "the default does not fit: %v", err.In(f.Name)).Fix("write a value of type %s", f.Type)
		} else if !ambiguous {
			g.checkDefaultRules(f, coerced)
		}
	}
	for _, t := range g.Inputs {
		if def := c.Types[t.Name]; def != nil {
			for _, f := range def.Fields {
				check(t.Field(f.Name), f.DefaultValue, f.Type)
			}
		}
	}
	for root, ops := range map[string][]*artifact.Operation{"Query": slices.Concat(g.Queries, g.Lookups), "Mutation": g.Mutations} {
		for _, op := range ops {
			if def := c.Types[root].Fields.ForName(op.Name); def != nil && !op.Relay {
				for _, arg := range def.Arguments {
					check(op.Arg(arg.Name), arg.DefaultValue, arg.Type)
				}
			}
		}
	}
}
