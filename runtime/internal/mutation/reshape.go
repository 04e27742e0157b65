package mutation

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Wanted is what a caller will select of a success's entities. Whatever of it the database must compute, such as a
// relationship, is read before COMMIT, so that the answer is of the same transaction as the write.
type Wanted struct {
	Entity    []*selection.Set
	Entry     func(e *cascade.Entry) []*selection.Set // may be nil
	Variables input.Object
	// Selects, which may be nil, reports whether a field is selected of an entry's entity or, for a nil entry, of the mutation's own.
	Selects func(e *cascade.Entry, field string) bool
	// Try, which may be nil, writes a plain result for nothing but its error.
	Try func(*Outcome) error
}

type shaping struct {
	set    *selection.Set
	entity string
}

// Shaped returns the outcome's entity, or one of its cascade, as the projector takes it for a selection that was Wanted.
func (o *Outcome) Shaped(set *selection.Set, entity string) string {
	if set == nil || !set.Positional {
		return entity
	}
	return o.reshaped[shaping{set, entity}]
}

// A reshaping is some entities for each of some selections.
type reshaping struct {
	sets     []*selection.Set
	entities [][]string
	typ      artifact.TypeRef // of each entity, if that is not its selection's
}

func (r *reshaping) add(sets []*selection.Set, entity string) (added bool) {
	for _, set := range sets {
		if !set.Positional || entity == "" {
			continue
		}
		i := slices.Index(r.sets, set)
		if i < 0 {
			i, r.sets, r.entities = len(r.sets), append(r.sets, set), append(r.entities, nil)
		}
		r.entities[i], added = append(r.entities[i], entity), true
	}
	return added
}

func (p *Pipeline) statements(r reshaping, vars input.Object) ([]sqlgen.Statement, error) {
	statements := []sqlgen.Statement{{SQL: sqlgen.WithoutJIT}}
	work := 0
	for i, set := range r.sets {
		statement, bad := sqlgen.Reshape(p.schema, set, cmp.Or(r.typ, artifact.TypeRef(set.Type)), "["+strings.Join(r.entities[i], ",")+"]", vars, len(r.sets))
		work += statement.Work
		if work > sqlgen.MaxWork {
			bad = input.Errorf("the selections need more than %d bytes of SQL; select less", sqlgen.MaxWork).In("entity")
		}
		if bad != nil {
			return nil, bad
		}
		statements = append(statements, statement)
	}
	return statements, nil
}

// keep takes the results of statements.
func (o *Outcome) keep(r reshaping, results [][]row) {
	if o.reshaped == nil {
		o.reshaped = map[shaping]string{}
	}
	for i, set := range r.sets {
		objects := gjson.Parse(results[1+i][0].text(0)).Array() // or render.TooLarge, alone and for all
		for n, entity := range r.entities[i] {
			o.reshaped[shaping{set, entity}] = objects[min(n, len(objects)-1)].Raw
		}
	}
}

// reshape fails the mutation if its entity cannot be read, or if an argument is wrong. An entry of the cascade that
// cannot be read is only dropped.
func (p *Pipeline) reshape(ctx context.Context, tx *transaction, call Call, o *Outcome) error {
	own := reshaping{typ: call.Operation.Returns}
	if own.add(call.Entity, o.Entity) {
		statements, err := p.statements(own, call.Variables)
		if err != nil {
			return err
		}
		results, err := tx.query(ctx, append([]sqlgen.Statement{{SQL: tx.settle()}}, statements...)...)
		if err != nil {
			if results[0] == nil {
				return err // a deferred constraint's
			}
			return cmp.Or(badArgument(err, statements), fmt.Errorf("%w: %w", errEntity, err))
		}
		o.keep(own, results[1:])
	}
	if o.Cascade == nil || call.Entry == nil {
		return nil
	}

	var entries reshaping
	affected := map[string]bool{}
	for _, section := range [][]cascade.Entry{o.Cascade.Updated, o.Cascade.Deleted} {
		for i, e := range section {
			if entries.add(call.Entry(&section[i]), render.Text(e.Entity)) {
				affected[e.Typename] = true
			}
		}
	}
	if entries.sets == nil {
		return nil
	}
	statements, err := p.statements(entries, call.Variables)
	if err != nil {
		return err
	}
	results, refusal, err := tx.try(ctx, statements...)
	switch bad := badArgument(refusal, statements); {
	case bad != nil:
		return bad
	case refusal != nil:
		o.Cascade.Filter(func(e *cascade.Entry) error {
			if affected[e.Typename] {
				return refusal
			}
			return nil
		})
	case err == nil:
		o.keep(entries, results)
	}
	return err
}

func badArgument(err error, statements []sqlgen.Statement) error {
	for i := range statements {
		if problem := statements[i].BadArgument(err); problem != "" {
			return input.Errorf("%s", problem).In("entity")
		}
	}
	return nil
}
