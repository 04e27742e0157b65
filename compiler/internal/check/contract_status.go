package check

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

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

	case word == status.Failed.Word && isWhole(1) && !slices.Contains(known, parts[1]):
		// Any word may follow "failed:", so this is only a likely mistake.
		classes := slices.DeleteFunc(known, func(w string) bool {
			class := status.Classify(w, custom)
			return class.OK() || class == status.Failed
		})
		meant := names.Misspelled(parts[1], classes)
		if meant != "" && status.FindError(c.index, op.Errors, r.Status, custom) == nil {
			c.warnInBody(at, diag.MisspelledStatus, "%q is no class of failure, so the client would get the code FAILED and not %s", parts[1], status.Classify(meant, custom).Code).
				Fix("did you mean %s? Otherwise map %s to failed under [mutation_status]", meant, parts[1])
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
