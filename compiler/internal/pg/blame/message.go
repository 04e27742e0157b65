package blame

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// messageTag matches a line of a comment that is meant for clients. The rest of a comment is for developers.
var messageTag = regexp.MustCompile(`(?m)^[ \t]*@message(_in_use)?[ \t]+(\S.*?)[ \t\r]*$`)

// Messages returns the messages that the comments of constraints have for clients, in a fixed order.
func Messages(cat *catalog.Catalog) (messages []artifact.ConstraintMessage) {
	add := func(owner *catalog.Object, k *catalog.Constraint) {
		for _, tag := range messageTag.FindAllStringSubmatch(k.Comment, -1) {
			v := artifact.Violation{Constraint: artifact.ConstraintKey(owner.Schema, owner.Name, k.Name), Code: codes[k.Kind]}
			if tag[1] != "" {
				v.Code = artifact.CodeInUse
			}
			messages = append(messages, artifact.ConstraintMessage{Violation: v, Message: tag[2]})
		}
	}
	for _, k := range cat.Constraints() {
		if k.Table != nil && k.Parent == nil {
			add(k.Owner(), k)
		}
	}
	// An error names the domain that a value was cast to, even if the constraint is that of a domain under it.
	for _, domain := range cat.Domains() {
		for _, k := range domain.Constraints() {
			add(&domain.Object, k)
		}
	}
	slices.SortStableFunc(messages, func(a, b artifact.ConstraintMessage) int { return cmp.Compare(a.Constraint, b.Constraint) })
	return messages
}
