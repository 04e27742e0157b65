package cli

import (
	"io"
	"os"
)

// colours has the ANSI style for each severity of a diagnostic or of a schema change.
var colours = map[string]string{
	"error": "1;31", "warning": "1;33", "note": "36",
	"breaking": "1;31", "dangerous": "1;33", "safe": "32",
}

// painterFor returns a function that colours a severity. The function adds no colour unless w is a terminal and the
// environment allows colour.
func painterFor(w io.Writer) func(severity string) string {
	file, isFile := w.(*os.File)
	if !isFile || os.Getenv("NO_COLOR") != "" || os.Getenv("TERM") == "dumb" || !showsColour(file) {
		return func(severity string) string { return severity }
	}
	return func(severity string) string { return "\x1b[" + colours[severity] + "m" + severity + "\x1b[0m" }
}
