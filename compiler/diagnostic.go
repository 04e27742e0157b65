package compiler

import (
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Severity is how much a diagnostic matters.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // there is no artifact
	Warning Severity = "warning" // likely a mistake, or something that could not be checked
	Note    Severity = "note"    // says how something was checked
)

// Diagnostic is one finding. Its JSON form is what `fraiseql validate --format json` prints.
type Diagnostic struct {
	File     string   `json:"file"`
	Line     int      `json:"line"`   // from 1
	Column   int      `json:"column"` // from 1, in bytes
	Severity Severity `json:"severity"`
	Code     string   `json:"code"` // such as FQ301; a code never changes its meaning, though its message may
	Message  string   `json:"message"`
	Mend     string   `json:"mend"`
}

// String returns "file:line:column: severity CODE: message" and, on a second line, the mend.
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
