package postgres

import (
	"errors"
	"log/slog"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// An error's context has a line for each function that was running, innermost first. lc_messages translates those lines and
// changes the order of their parts, so these patterns rely only on the name, the number and the name of the language.
const (
	words      = `[^\d:()` + quotationMarks + `]{0,40}`
	identifier = `(?:[a-z_][a-z0-9_]*|"(?:[^"]|"")+")`
	signature  = `"?((?:` + identifier + `\.)?` + identifier + `)\([^()]*\)"?`
	quotedName = `[` + quotationMarks + `][\s\p{Zs}]?([\pL\pN_$]+)[\s\p{Zs}]?[` + quotationMarks + `]`
)

var (
	// As in "PL/pgSQL function f(text) line 3 at RAISE", or "在RAISE的第3行的PL/pgSQL函数f(text)".
	plpgsqlFrame = regexp.MustCompile(`^(` + words + `?(?:(\d+)` + words + `?)?)` + signature + `(?:` + words + `(\d+))?(.*)$`)
	// As in `SQL function "f" statement 2`.
	sqlFrame = regexp.MustCompile(`^` + words + `SQL` + words + quotedName + words + `(\d+)$`)
	// With log_parameter_max_length_on_error, the context ends as in "unnamed portal with parameters: $1 = 'a', $2 = NULL".
	parameterList = regexp.MustCompile(`(?ms)^[^\n]*[:：] ?\$1 = .*`)
	// These statements can run SQL that was put together from a request's values. The context then quotes that SQL.
	dynamicStatement = regexp.MustCompile(`EXECUTE|OPEN|FETCH|MOVE|RETURN QUERY`)
)

// A frame is a place in a function.
type frame struct {
	function string
	unit     string // "line", or "statement" in a SQL function
	number   int
}

// Origin returns log attributes that say where in a function an error arose: function, and line or statement. If that
// function was called by others, callers lists them, innermost first. The attribute is empty for any other error.
//
// The context itself is not logged, because it can quote the values of a request.
func Origin(err error) slog.Attr {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return slog.Attr{}
	}
	frames := readFrames(pgErr.Where)
	if frames == nil {
		return slog.Attr{}
	}
	attrs := []any{"function", frames[0].function, frames[0].unit, frames[0].number}
	var callers []string
	for _, f := range frames[1:] {
		callers = append(callers, f.function+":"+strconv.Itoa(f.number))
	}
	if callers != nil {
		attrs = append(attrs, "callers", strings.Join(callers, " "))
	}
	return slog.Group("", attrs...) // slog inlines a group that has no name
}

// maxFrames keeps the record of a runaway recursion short.
const maxFrames = 10

// readFrames returns the frames of a context, innermost first. It reads from the outside in, and stops where the rest could
// be a request's text that only looks like a frame.
func readFrames(context string) (frames []frame) {
	context = parameterList.ReplaceAllString(context, "")
	if strings.HasSuffix(context, "'") { // the value of a parameter that could not be read, so the statement has not run
		return nil
	}
	for _, line := range slices.Backward(strings.Split(context, "\n")) {
		if m := sqlFrame.FindStringSubmatch(line); m != nil {
			number, _ := strconv.Atoi(m[2])
			frames = append(frames, frame{m[1], "statement", number})
			continue
		}
		m := plpgsqlFrame.FindStringSubmatch(line)
		if m == nil || !strings.Contains(line, "PL/pgSQL") || m[2]+m[4] == "" {
			continue
		}
		number, _ := strconv.Atoi(m[2] + m[4])
		frames = append(frames, frame{m[3], "line", number})
		if dynamicStatement.MatchString(m[1] + m[5]) {
			break
		}
	}
	slices.Reverse(frames)
	return frames[:min(len(frames), maxFrames)]
}
