package compiler

import (
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Severity says how serious a diagnostic is.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // a mistake that prevents an artifact from being produced
	Warning Severity = "warning" // probably a mistake, or something that could not be checked
	Note    Severity = "note"    // information, such as how something was checked or why it was left out
)

// Diagnostic is one thing that the compiler found in a project. `fraiseql validate --format json` prints its JSON form.
type Diagnostic struct {
	File     string   `json:"file"`
	Line     int      `json:"line"`   // from 1
	Column   int      `json:"column"` // from 1, in bytes
	Severity Severity `json:"severity"`
	Code     string   `json:"code"`    // such as FQ301; a code never changes its meaning, though its message may
	Message  string   `json:"message"` // what is wrong
	Mend     string   `json:"mend"`    // how to fix it; a note may have no such advice
}

// String returns "file:line:column: severity CODE: message", followed by d.Mend on a second line.
func (d Diagnostic) String() string {
	text := fmt.Sprintf("%s:%d:%d: %s %s: %s", d.File, d.Line, d.Column, d.Severity, d.Code, d.Message)
	if d.Mend != "" {
		text += "\n\t" + d.Mend
	}
	return text
}

func diagnostics(findings *diag.List) []Diagnostic {
	var out []Diagnostic
	for _, f := range findings.Sorted() {
		out = append(out, Diagnostic{f.File, f.Line, f.Column, Severity(f.Severity), string(f.Code), f.Message, f.Mend})
	}
	return out
}
