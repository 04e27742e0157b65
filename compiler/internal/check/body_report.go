package check

import (
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A bodyLine is a line of a function that an operation reaches. Line 1 is the one with the body's opening quote, as in
// PostgreSQL's messages, and line 0 stands for the whole function.
type bodyLine struct {
	op   *artifact.Operation
	fn   *catalog.Function
	line int
}

// A bodyFinding identifies a finding in a function, whichever operation it was reached from.
type bodyFinding struct {
	fn      *catalog.Function
	line    int
	code    diag.Code
	message string
}

// errorInBody reports an error in a function's body. It is only a warning for an exposed operation, because the project did not
// ask for that function by name, and its other paths may work. But it is drift if the function had no fault when it was compiled.
func (c *checker) errorInBody(at bodyLine, code diag.Code, format string, args ...any) *diag.Finding {
	f := c.warnInBody(at, code, format, args...)
	if at.op.Exposed && c.compiled == nil {
		at.op.Faulty = true
	}
	if !at.op.Faulty {
		f.Severity = diag.Error
	}
	return f
}

// warnInBody reports a warning in a function's body, and starts its message with the function's name. The position is in the
// project's SQL files if they have the function. Otherwise it is that of the operation, and the message gives the line.
// The same finding is recorded once, however many operations reach it.
func (c *checker) warnInBody(at bodyLine, code diag.Code, format string, args ...any) *diag.Finding {
	key := bodyFinding{at.fn, at.line, code, fmt.Sprintf(format, args...)}
	if f := c.bodyFindings[key]; f != nil {
		return f.About(at.op)
	}
	pos, place := c.locate(at.fn, at.line, &at.op.Call)
	c.bodyFindings[key] = c.Findings.Warn(pos, code, "in %s: %s", place, key.message).About(at.op)
	return c.bodyFindings[key]
}

// locate returns the position of a function's line, and how a message names it. If the project's SQL files lack the function, the
// position is that of a part of the declarations.
func (c *checker) locate(fn *catalog.Function, line int, part any) (pos diag.Pos, place string) {
	place, source := c.catalog.Short(&fn.Object), fn.Body().Source
	pos, found := c.SQLFiles().Find(fn.Schema, fn.Name, source, line)
	if !found {
		pos = c.Pos(part)
	}
	if !found && line > 0 && source != "" {
		place += fmt.Sprintf(", line %d", line)
	}
	return pos, place
}
