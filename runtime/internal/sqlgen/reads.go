package sqlgen

import (
	"slices"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
)

// This file records what a statement's result depends on. In a project with a feed, a condition that equates a field with a value
// narrows that to the rows which have the value.

// A Read is a source or function whose changes are captured. If ID is set, the Read is only that entity of the source.
type Read struct {
	Target, ID string
	// Rows are the only ones that can affect the result, or nil if any can. [Scoped] sets it.
	Rows *scopes.Rows

	filter *scopes.Filter
}

// Scoped returns some reads with the rows that their filters and the caller's policies leave.
func Scoped(reads []Read, s *scopes.Scopes, caller *request.Caller) []Read {
	scoped := make([]Read, 0, len(reads))
	seen := make(map[Read]bool, len(reads))
	for _, r := range reads {
		if !seen[r] {
			scoped = append(scoped, Read{Target: r.Target, ID: r.ID, Rows: s.Read(r.Target, caller, r.filter)})
			seen[r] = true
		}
	}
	return scoped
}

// addReads records that the result depends on the targets.
func (b *builder) addReads(targets ...string) {
	for _, target := range targets {
		b.Reads = append(b.Reads, Read{Target: target})
	}
}

// readAgain returns a scope with a Read of its own, which can be narrowed while another part of the statement reads all of s.
func (b *builder) readAgain(s scope) scope {
	b.Reads = append(b.Reads, b.Reads[s.read])
	s.read = len(b.Reads) - 1
	return s
}

// maxFilterValues is the length of the longest list that narrows a read. Each value is a key that a subscriber waits under.
const maxFilterValues = 100

// kindOf returns the kind as which a place is compared, or "" if equal values can be spelled in ways that the feed cannot match.
func kindOf(as *artifact.SQLType) tie.Kind {
	if as == nil || as.Array || as.Nondeterministic {
		return ""
	}
	return tie.KindNamed(as.Base)
}

// narrow records that every row of s that the statement reads has one of some values in a place. The values are as they are sent.
// No other part of the statement may read more rows of the same scope.
func (b *builder) narrow(s scope, p *artifact.Place, values ...string) scope {
	kind := kindOf(p.Compare)
	if !b.schema.Policy.Feed || b.err != nil || kind == "" || len(values) > maxFilterValues {
		return s
	}
	values = slices.Clone(values)
	for i, text := range values {
		if kind == tie.Integer {
			n, err := strconv.ParseInt(text, 10, 64)
			if err != nil {
				return s
			}
			values[i] = strconv.FormatInt(n, 10)
		}
	}
	output, read, key := tie.OutputOf(p), &b.Reads[s.read], &s.Type.Source.Key
	s.known = &scopes.Filter{Output: output, Kind: kind, Values: values, Next: s.known}
	read.filter = s.known
	// The feed has an id as the writer's session printed it, and only these kinds of id are always printed alike.
	isID := s.Type.IsEntity() && output == key.Column && kind == kindOf(key.Compare) && (kind == tie.Integer || kind == tie.UUID)
	if isID && len(values) == 1 {
		read.ID = scopes.Canonical(values[0], kind)
	}
	return s
}

// narrowByKey narrows a scope to the row whose key is in the statement's first parameters.
func (b *builder) narrowByKey(s scope) scope {
	if !b.schema.Policy.Feed || b.err != nil {
		return s
	}
	for i, p := range s.Type.Source.Keys() {
		if text, isText := b.Args[i].(string); isText {
			s = b.narrow(s, p, text)
		}
	}
	return s
}

// narrowByFilter narrows a scope by each equality that a valid filter requires.
func (b *builder) narrowByFilter(s scope, filter any) scope {
	if !b.schema.Policy.Feed || b.err != nil {
		return s
	}
	members, _ := filter.(input.Object)
	for _, m := range members {
		if m.Name == operator.And {
			for _, item := range m.Value.([]any) {
				s = b.narrowByFilter(s, item)
			}
		} else if f := s.Type.Field(m.Name); f != nil && b.schema.Types[f.Type.Named()] == nil {
			s = b.narrowByComparison(s, s.Place(f), f.Type, m.Value.(input.Object))
		}
	}
	return s
}

// narrowByComparison narrows a scope by the _eq or _in of a valid comparison with a place, whose GraphQL type is t.
func (b *builder) narrowByComparison(s scope, p *artifact.Place, t artifact.TypeRef, comparison input.Object) scope {
	if !b.schema.Policy.Feed || b.err != nil || kindOf(p.Compare) == "" {
		return s
	}
	for _, m := range comparison {
		op := operator.Lookup(m.Name)
		if op.SQL != "=" {
			continue
		}
		items := []any{m.Value}
		if op.Operand == operator.List {
			items = m.Value.([]any)
		}
		var values []string
		for _, item := range items {
			if item != nil {
				text, _ := b.encode(item, t, *p.Compare) // which has succeeded for the condition
				values = append(values, text)
			}
		}
		s = b.narrow(s, p, values...)
	}
	return s
}

// narrowCall records the value that a function gets for a parameter, which is the statement's last. read is the call's index in Reads.
func (b *builder) narrowCall(read int, p *artifact.Param) {
	if !b.schema.Policy.Feed || b.isMutation || b.err != nil || p.Attributes != nil { // a mutation's call is not in Reads
		return
	}
	text, isText := b.Args[len(b.Args)-1].(string)
	if kind := kindOf(&p.Type); isText && kind != "" {
		b.Reads[read].filter = &scopes.Filter{Output: tie.ParameterOutput(p.Name), Kind: kind, Values: []string{text}, Next: b.Reads[read].filter}
	}
}

// narrowByJoin narrows the scope of a relationship's rows, if the value that r is joined by is known.
func (b *builder) narrowByJoin(s scope, r row, j *artifact.Join) scope {
	if r.known == nil {
		return s
	}
	own := j.Own.Place(r.Type.Source)
	for f := r.known; f != nil; f = f.Next {
		if f.Output != "" && f.Output == tie.OutputOf(own) && f.Kind == kindOf(own.Compare) {
			return b.narrow(s, j.Other.Place(s.Type.Source), f.Values...)
		}
	}
	return s
}
