package postgres

import "time"

// A cached plan has the policies that applied to its role when it was made. PostgreSQL makes it again after a change to a table or
// a policy. But before 14.24, 15.19, 16.15, 17.11 and 18.6 it does not after a change to a role, such as leaving a group or losing
// BYPASSRLS (CVE-2026-14666). This file has the plans discarded then, including those of the statements in functions.

// poolerReplanTime is how long each transaction through a pooler discards its backend's plans, since there is no telling which
// backends have done so. By default, PgBouncer closes a backend that has not been used for this long.
const poolerReplanTime = 10 * time.Minute

// RolesChanged makes every later transaction use plans that were made after now.
func (db *DB) RolesChanged() { db.rolesChangedAt.Store(new(time.Now())) }

// queueReplan queues DISCARD PLANS if the backend may have plans from before the roles changed.
func (c *Conn) queueReplan() {
	at := c.db.rolesChangedAt.Load()
	if at == nil || at == c.state.replannedFor && (c.state.direct || time.Since(*at) > poolerReplanTime) {
		return
	}
	c.steps = append(c.steps, step{kind: stepReplan, sql: "DISCARD PLANS"})
	c.state.replanning = at
}
