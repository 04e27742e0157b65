package artifact

import "slices"

// MutationError is the name of the generated type of a failure that has no type of its own.
const MutationError = "MutationError"

// IsError reports whether t is a typed error. t may be nil.
func (t *Type) IsError() bool { return t != nil && t.Status != "" }

// ErrorTypes returns the typed errors.
func (s *Schema) ErrorTypes() []*Type {
	return slices.DeleteFunc(slices.Clone(s.Types), func(t *Type) bool { return !t.IsError() })
}
