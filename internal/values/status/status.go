// Package status is the vocabulary of mutation_response.status.
package status

import (
	"maps"
	"slices"
	"strings"
)

// Class is what a status means.
type Class struct {
	Word string // its usual spelling
	Code string // the GraphQL ErrorCode; empty for a success
	HTTP int
}

// OK reports whether the class is a success.
func (c Class) OK() bool { return c.Code == "" }

// The classes. A function cannot return the last two.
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

// Canceled is the class of a request whose client has left. It has no ErrorCode, and its HTTP status is the one that proxies log.
var Canceled = Class{"canceled", "CANCELED", 499}

// Errors lists the classes that have an ErrorCode.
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

// Words lists the built-in words.
func Words() []string { return slices.Sorted(maps.Keys(builtin)) }

// Builtin returns the class of a built-in word, in any letter case.
func Builtin(word string) (Class, bool) {
	c, ok := builtin[strings.ToLower(word)]
	return c, ok
}

// Successes lists the words that make a success of any status that they begin. own is as for Classify.
func Successes(own map[string]string) []string {
	words := slices.Concat(Words(), slices.Sorted(maps.Keys(own)))
	return slices.DeleteFunc(words, func(word string) bool { return !Classify(word+":"+Internal.Word, own).OK() })
}

// Classify reads "class", "class:detail" or "failed:class". own maps a project's words to built-in ones. What it does
// not know is Internal, so that a slip in a function never commits.
func Classify(text string, own map[string]string) Class {
	lookup := func(word string) (Class, bool) {
		word = strings.TrimSpace(word)
		if mapped, ok := own[word]; ok {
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
