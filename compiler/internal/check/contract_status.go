package check

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// classSuffix matches what is often added to a class by mistake, as in validation_error.
var classSuffix = regexp.MustCompile(`[_ -]?(error|failed|failure)$`)

// checkStatus checks the words of a response's status, as far as they are known.
func (c *checker) checkStatus(op *artifact.Operation, r shape.Response) {
	custom := c.Policy.Statuses
	known := slices.Concat(status.Words(), slices.Sorted(maps.Keys(custom)))
	parts := strings.Split(strings.ToLower(r.Status), ":")
	for i := range parts {
		parts[i] = strings.TrimSpace(parts[i])
	}
	isWhole := func(part int) bool { return part < len(parts)-1 || part < len(parts) && !r.Partial }
	at, word := lineOf(op, r.Place), parts[0]

	switch {
	case r.Status == "", !isWhole(0) && slices.ContainsFunc(known, func(w string) bool { return strings.HasPrefix(w, word) }):
		return

	case !slices.Contains(known, word):
		meant := names.Misspelled(word, known)
		if r.Doubtful && meant == "" {
			return
		}
		c.reportInBody(!r.Doubtful, at, diag.UnknownStatus, "the status %s is no known word, so the mutation would be rolled back with INTERNAL_ERROR", spell(r)).
			Fix("use a word such as success, not_found, conflict or validation, or map %s to one under [mutation_status]", word).
			Suggest(word, likeliest(word, known))

	case word != status.Failed.Word || len(parts) == 1 || slices.Contains(known, parts[1]):
	case status.FindError(c.index, op.Errors, r.Status, custom) != nil || c.meantError(op, r) != nil:

	default:
		// Any word may follow "failed:", so this is only a likely mistake.
		classes := slices.DeleteFunc(known, func(w string) bool {
			class := status.Classify(w, custom)
			return class.OK() || class == status.Failed
		})
		meant := names.Misspelled(parts[1], classes)
		if bare := classSuffix.ReplaceAllString(parts[1], ""); slices.Contains(classes, bare) {
			meant = bare
		}
		switch {
		case meant != "" && isWhole(1):
			c.warnInBody(at, diag.MisspelledStatus, "%q is no class of failure, so the client would get the code FAILED and not %s", parts[1], status.Classify(meant, custom).Code).
				Fix("did you mean %s? Otherwise map %s to failed under [mutation_status]", meant, parts[1])
		case strings.Contains(parts[1], " ") && r.Message != nil && r.Message.Kinds == 0:
			c.warnInBody(at, diag.MisspelledStatus, "the status %s has a message in place of its class, so the client would get the code FAILED and no message", spell(r)).
				Fix("put a class such as not_found or conflict first, as in mutation_failure('not_found', 'No such order')")
		}
	}
}

// spell quotes a status for a finding.
func spell(r shape.Response) string {
	if r.Partial {
		return strconv.Quote(r.Status + "…")
	}
	return strconv.Quote(r.Status)
}
