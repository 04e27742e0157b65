package sqlscript

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// This file divides a script that runs outside a transaction into the parts that commit.

// A Step is one statement, or a block from BEGIN to COMMIT.
type Step []Statement

// Steps returns the steps of a script that has passed [Script.CheckMigration].
func (s Script) Steps() (steps []Step) {
	var step Step
	inBlock := false
	for _, st := range s.Statements() {
		step = append(step, st)
		inBlock = st.begins() || inBlock && !st.commits() || st.commits() && st.chains()
		if !inBlock || st.commits() {
			steps, step = append(steps, step), nil
		}
	}
	return steps
}

// Text returns the step's statements without the comments and white space between them.
func (s Step) Text() string {
	var text strings.Builder
	for _, st := range s {
		text.WriteString(st.text + "\n")
	}
	return text.String()
}

// Settings returns the step's statements that only change settings. Running them in one transaction restores what the step
// left in the session.
func (s Step) Settings() Step {
	return slices.DeleteFunc(slices.Clone(s), func(st Statement) bool { return !st.onlySets() || st.startsWith("set", "constraints") })
}

// IndexBuild describes a statement that builds indexes concurrently. If it fails, it leaves invalid indexes behind.
type IndexBuild struct {
	Table string // as SQL; empty for REINDEX
	Index string // empty if PostgreSQL chooses the name
}

// BuildsConcurrently reports whether the statement is a CREATE INDEX or a REINDEX with CONCURRENTLY.
func (s Statement) BuildsConcurrently() (build IndexBuild, ok bool) {
	ts := Tokenize(s.text)
	at := slices.Index(ts, Token{Word, "concurrently"})
	if at < 0 || s.startsWith("reindex") {
		return build, at >= 0
	}
	if !s.startsWith("create") || !ts.Is(at-1, "index") {
		return build, false
	}
	on := at + 1
	if !ts.Is(on, "on") {
		build.Index = ts.objectName(on)
		on = ts.skipIfNotExists(on) + 1
	}
	if ts.Is(on+1, "only") {
		on++
	}
	parts, _ := ts.DottedName(on + 1)
	for i, part := range parts {
		if i > 0 {
			build.Table += "."
		}
		build.Table += quote.Identifier(part)
	}
	return build, parts != nil
}
