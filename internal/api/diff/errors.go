package diff

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// errorStatus compares the statuses of a typed error. It does nothing for any other type.
func (d *differ) errorStatus(was, is *artifact.Type) {
	if !was.IsError() || !is.IsError() {
		return
	}
	if status.Canonical(was.Status, d.old.Policy.Statuses) != status.Canonical(is.Status, d.new.Policy.Statuses) {
		d.add(Dangerous, "ERROR_STATUS_CHANGED", is.Name, "stands for the status %q, not %q", is.Status, was.Status)
	}
}

// isError reports whether the named type is a typed error.
func (v version) isError(name string) bool { return v.index.Types[name].IsError() }
