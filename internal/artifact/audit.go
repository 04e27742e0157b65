package artifact

import "time"

// Audit holds the settings of the audit log.
type Audit struct {
	// RetentionSeconds is how long a record is kept. If it is zero, records are never deleted.
	RetentionSeconds int64 `json:"retention_seconds,omitempty"`
	// AttemptsPerMinute is the most attempts without effect that one server records in a minute.
	AttemptsPerMinute int `json:"attempts_per_minute"`
	// Claims and Settings name those of the caller that each record holds.
	Claims   []string `json:"claims,omitempty"`
	Settings []string `json:"settings,omitempty"`
}

// Retention returns how long a record is kept, or zero for always.
func (a *Audit) Retention() time.Duration { return time.Duration(a.RetentionSeconds) * time.Second }
