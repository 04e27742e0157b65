// Package status interprets the status that a mutation's function returns in its mutation_response. [Classify] maps the
// status to a [Class], which says whether the mutation succeeded and gives its error code and HTTP status.
package status

import (
	"maps"
	"slices"
	"strings"
)

// A Class is a group of statuses that have the same meaning.
type Class struct {
	Word string // the usual status of the class
	Code string // the GraphQL ErrorCode; empty for a success
	HTTP int
}

// OK reports whether the class is a success.
func (c Class) OK() bool { return c.Code == "" }

// The classes. Only the gateway produces RolledBack and OutcomeUnknown; a function cannot return them.
var (
	Success        = Class{"success", "", 200}
	Noop           = Class{"noop", "", 200}
	Validation     = Class{"validation", "VALIDATION_ERROR", 422}
	NotFound       = Class{"not_found", "NOT_FOUND", 404}
	Conflict       = Class{"conflict", "CONFLICT", 409}
	Unauthorized   = Class{"unauthorized", "UNAUTHORIZED", 401}
	Forbidden      = Class{"forbidden", "FORBIDDEN", 403}
	Timeout        = Class{"timeout", "TIMEOUT", 504}
	RateLimited    = Class{"rate_limited", "RATE_LIMITED", 429}
	Failed         = Class{"failed", "FAILED", 422}
	Internal       = Class{"error", "INTERNAL_ERROR", 500}
	RolledBack     = Class{"rolled_back", "ROLLED_BACK", 424}
	OutcomeUnknown = Class{"outcome_unknown", "OUTCOME_UNKNOWN", 500}
)

// Canceled is the class of a request whose client has disconnected. Its code is not a value of the enum ErrorCode. Its
// HTTP status is the one that proxies log for such a request.
var Canceled = Class{"canceled", "CANCELED", 499}

// Errors lists the classes whose codes are the values of the enum ErrorCode.
var Errors = []Class{Validation, NotFound, Conflict, Unauthorized, Forbidden, Timeout, RateLimited, Failed, Internal, RolledBack, OutcomeUnknown}

var builtin = map[string]Class{
	"success": Success, "ok": Success, "created": Success, "new": Success,
	"updated": Success, "deleted": Success, "done": Success, "completed": Success,
	"noop":       Noop,
	"validation": Validation, "invalid": Validation,
	"not_found": NotFound,
	"conflict":  Conflict, "duplicate": Conflict,
	"unauthorized": Unauthorized, "forbidden": Forbidden,
	"timeout": Timeout, "rate_limited": RateLimited,
	"failed": Failed, "blocked": Failed,
	"error": Internal, "internal": Internal,
}

// ByCode returns the class of an ErrorCode, and Failed for any other code.
func ByCode(code string) Class {
	if i := slices.IndexFunc(Errors, func(c Class) bool { return c.Code == code }); i >= 0 {
		return Errors[i]
	}
	return Failed
}

// Words returns the built-in status words, sorted.
func Words() []string { return slices.Sorted(maps.Keys(builtin)) }

// Builtin returns the class of a built-in status word. It ignores case.
func Builtin(word string) (Class, bool) {
	c, ok := builtin[strings.ToLower(word)]
	return c, ok
}

// Successes returns the words that make a status a success whatever detail follows them. custom is as for [Classify].
func Successes(custom map[string]string) []string {
	words := slices.Concat(Words(), slices.Sorted(maps.Keys(custom)))
	return slices.DeleteFunc(words, func(word string) bool { return !Classify(word+":"+Internal.Word, custom).OK() })
}

// Classify returns the class of a status of the form "word", "word:detail" or "failed:word". custom maps a project's own
// words to built-in ones. An unknown word is classified as [Internal], so a typo in a function never causes a commit.
func Classify(text string, custom map[string]string) Class {
	lookup := func(word string) (Class, bool) {
		word = strings.TrimSpace(word)
		if mapped, ok := custom[word]; ok {
			word = mapped
		}
		c, ok := builtin[word]
		return c, ok
	}
	head, rest, _ := strings.Cut(strings.ToLower(text), ":")
	class, ok := lookup(head)
	if !ok {
		return Internal
	}
	if strings.TrimSpace(head) == "failed" {
		detail, _, _ := strings.Cut(rest, ":")
		if named, ok := lookup(detail); ok && !named.OK() {
			return named
		}
	}
	return class
}
