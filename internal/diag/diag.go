// Package diag collects the findings of a compilation: its errors, warnings and notes, each with a position and a code.
//
// Each stage records findings in a [List] and carries on, so that one run reports every mistake:
//
//	findings.Error(pos, diag.UnknownType, "there is no type %s", name).Fix("declare it").Suggest(name, known)
package diag

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// Pos is a place in a file. Lines and byte columns count from 1.
type Pos struct {
	File   string
	Line   int
	Column int
}

func (p Pos) String() string { return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column) }

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	Note    Severity = "note"
)

// Finding is one thing that is wrong, or worth knowing.
type Finding struct {
	Pos
	Severity Severity
	Code     Code
	Message  string
	Mend     string // how to fix it
	// Parts are the parts of the schema that the finding is about. The declaration of any one of them can accept a warning.
	// If there are none, the declaration at Pos can.
	Parts []any
}

// About adds to f.Parts. A finding at a line of SQL needs it, to name each operation that reaches that line.
func (f *Finding) About(parts ...any) *Finding {
	f.Parts = append(f.Parts, parts...)
	return f
}

// An identity is what two findings have in common if they are duplicates.
type identity struct {
	pos           Pos
	severity      Severity
	code          Code
	message, mend string
}

func (f *Finding) identity() identity { return identity{f.Pos, f.Severity, f.Code, f.Message, f.Mend} }

// Fix sets the advice on how to fix the problem.
func (f *Finding) Fix(format string, args ...any) *Finding {
	f.Mend = fmt.Sprintf(format, args...)
	return f
}

// Suggest starts the advice with "did you mean", if one of the candidates is spelled much like name. Call it after Fix.
func (f *Finding) Suggest(name string, candidates []string) *Finding {
	if near := names.Nearest(name, candidates); near != "" {
		f.Mend = fmt.Sprintf("did you mean %s? Otherwise %s", near, f.Mend)
	}
	return f
}

// List collects findings. Its zero value is an empty list.
type List struct{ findings []*Finding }

// Add records a finding.
func (l *List) Add(severity Severity, pos Pos, code Code, format string, args ...any) *Finding {
	f := &Finding{Pos: pos, Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)}
	l.findings = append(l.findings, f)
	return f
}

// Error records an error.
func (l *List) Error(pos Pos, code Code, format string, args ...any) *Finding {
	return l.Add(Error, pos, code, format, args...)
}

// Warn records a warning.
func (l *List) Warn(pos Pos, code Code, format string, args ...any) *Finding {
	return l.Add(Warning, pos, code, format, args...)
}

// OneOf returns the choice that matches value, ignoring letter case. If none matches, it records an error and returns
// the first choice.
func (l *List) OneOf(pos Pos, key, value string, choices ...string) string {
	for _, c := range choices {
		if strings.EqualFold(c, value) {
			return c
		}
	}
	l.Error(pos, BadValue, "%s cannot be %q", key, value).Fix("use one of: %s", strings.Join(choices, ", ")).Suggest(value, choices)
	return choices[0]
}

// Merge adds another list's findings.
func (l *List) Merge(other *List) { l.findings = append(l.findings, other.findings...) }

// Drop calls unwanted with every finding, and then removes those for which it returned true, with their duplicates.
func (l *List) Drop(unwanted func(*Finding) bool) {
	dropped := map[identity]bool{}
	for _, f := range l.findings {
		if unwanted(f) {
			dropped[f.identity()] = true
		}
	}
	l.findings = slices.DeleteFunc(l.findings, func(f *Finding) bool { return dropped[f.identity()] })
}

// Count returns how many findings have the severity.
func (l *List) Count(severity Severity) int {
	n := 0
	for _, f := range l.findings {
		if f.Severity == severity {
			n++
		}
	}
	return n
}

// Sorted returns the findings in order of file and position, without duplicates.
func (l *List) Sorted() []Finding {
	out := make([]Finding, len(l.findings))
	for i, f := range l.findings {
		out[i] = *f
	}
	slices.SortFunc(out, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column),
			cmp.Compare(a.Code, b.Code), cmp.Compare(a.Message, b.Message))
	})
	return slices.CompactFunc(out, func(a, b Finding) bool { return a.identity() == b.identity() })
}

// HasErrorAt reports whether an error was recorded at pos.
func (l *List) HasErrorAt(pos Pos) bool {
	return slices.ContainsFunc(l.findings, func(f *Finding) bool { return f.Severity == Error && f.Pos == pos })
}
