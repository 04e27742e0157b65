package diff

import "github.com/fraiseql-go/fraiseql/internal/artifact"

// audit compares the audit log's settings. Recording less breaks no client, but it can break a promise to an auditor.
func (d *differ) audit(was, is *artifact.Audit) {
	if !d.feature(Dangerous, "audit", was != nil, is != nil, "mutations leave no record") {
		return
	}
	d.limit(Dangerous, "audit.retention", retention(was), retention(is))
	d.limit(Dangerous, "audit.attempts_per_minute", count(was.AttemptsPerMinute), count(is.AttemptsPerMinute))
	d.recorded("audit.claims", was.Claims, is.Claims)
	d.recorded("audit.settings", was.Settings, is.Settings)
}

func retention(a *artifact.Audit) amount {
	return amount{int(a.Retention().Minutes()), a.Retention().String()}.optional()
}

func (d *differ) recorded(path string, was, is []string) {
	for _, name := range without(was, is) {
		d.add(Dangerous, "SETTING_CHANGED", path, "no longer has %q, which a view of the log may need", name)
	}
	for _, name := range without(is, was) {
		d.add(Safe, "SETTING_CHANGED", path, "now has %q", name)
	}
}

// secret compares whether an argument or an input field is secret. The old field may be nil.
func (d *differ) secret(path string, f pair[artifact.Field]) {
	switch {
	case f.old == nil || f.old.Secret == f.new.Secret:
	case f.new.Secret:
		d.add(Safe, "SECRET_ADDED", path, "is now secret")
	default:
		d.add(Dangerous, "SECRET_REMOVED", path, "is no longer secret, so its values can appear in logs and audit records")
	}
}
