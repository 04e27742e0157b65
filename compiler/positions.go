package compiler

import (
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// markPolicy records where the settings that findings can be about were written.
func markPolicy(doc *tomldoc.Node, d *model.Decls) {
	mark := func(part any, n *tomldoc.Node) {
		if n != nil {
			d.Mark(part, n.Pos)
		}
	}
	p := &d.Policy
	mark(&p.IdempotencyTTLMS, doc.Get("idempotency"))
	if p.Auth != nil {
		mark(p.Auth, doc.Get("auth"))
	}
	if p.Subscriptions != nil {
		mark(p.Subscriptions, doc.Get("subscriptions").Get("enabled"))
	}
	if c, table := p.Cache, doc.Get("cache"); c != nil {
		mark(c, table.Get("enabled"))
		mark(&c.Exclude, table.Get("exclude"))
		mark(&c.Untraced, table.Get("untraced"))
	}
}
