package fault

import (
	"context"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// A judge collects statements for PostgreSQL to describe, and keeps the answers.
//
// PostgreSQL finds a name only in the schemas that the current role may use. So each statement is sent as a role that may use
// those that it needs, which need not be the role that runs it.
type judge struct {
	catalog   *catalog.Catalog
	roles     []judgeRole
	questions map[string]*question
	open      []*question
}

// A judgeRole is a role that the connected one can switch to.
type judgeRole struct {
	name   string   // "" for the connected role
	hidden []string // the schemas that it may not use
}

// A question is a statement, and later PostgreSQL's answer.
type question struct {
	catalog.Statement
	answered bool
	// hidden is a schema that the statement needs and that no role may use. The statement is then not sent.
	hidden string
	// partial is set if the role may not use some schema on the search path, which could have an operator.
	partial bool
}

func newJudge(cat *catalog.Catalog, graph *reach.Graph) *judge {
	roles := append([]*catalog.Role{{Settable: true}}, cat.Callers...)
	for _, run := range graph.Runs {
		if own := run.Catalog.RunsAs(); own != nil && !slices.Contains(roles, own) {
			roles = append(roles, own)
		}
	}
	roles = slices.DeleteFunc(roles, func(r *catalog.Role) bool { return !r.Settable })
	schemas := slices.DeleteFunc(cat.Schemas(), func(s *catalog.Schema) bool { return catalog.IsSystemSchema(s.Name) })
	var grants []catalog.Grant
	for _, role := range roles {
		for _, schema := range schemas {
			grants = append(grants, usage(role.OID, schema.Name))
		}
	}
	lacking := cat.Lacking(grants)

	j := &judge{catalog: cat, questions: map[string]*question{}}
	for _, role := range roles {
		r := judgeRole{name: role.Name}
		for _, schema := range schemas {
			if lacking[usage(role.OID, schema.Name)] {
				r.hidden = append(r.hidden, schema.Name)
			}
		}
		j.roles = append(j.roles, r)
	}
	slices.SortStableFunc(j.roles, func(a, b judgeRole) int { return len(a.hidden) - len(b.hidden) })
	return j
}

func usage(role uint32, schema string) catalog.Grant {
	return catalog.Grant{Role: role, Privilege: "USAGE", On: catalog.OnSchema, Name: schema}
}

// ask returns the question for a statement. If it is new, it is answered by the next call of send.
func (j *judge) ask(path []string, sql string, params []uint32) *question {
	key := fmt.Sprintf("%q%v%s", path, params, sql)
	if q := j.questions[key]; q != nil {
		return q
	}
	q := &question{Statement: catalog.Statement{SQL: sql, Params: params, Path: path}}
	j.questions[key] = q
	for _, role := range j.roles {
		q.hidden = j.needed(q, role.hidden)
		if q.hidden == "" {
			q.Role = role.name
			q.partial = slices.ContainsFunc(path, func(schema string) bool { return slices.Contains(role.hidden, schema) })
			j.open = append(j.open, q)
			return q
		}
	}
	q.answered = true
	return q
}

// needed returns one of some schemas that a statement needs, or "". It needs a schema that it names, and one on its search path
// that has an object which it names.
func (j *judge) needed(q *question, schemas []string) string {
	if len(schemas) == 0 {
		return ""
	}
	tokens := sqlscript.Tokenize(q.SQL)
	for i, token := range tokens {
		if tokens.Is(i+1, ".") && slices.Contains(schemas, token.Text) {
			return token.Text
		}
		for _, schema := range j.schemasWith(token.Text) {
			if slices.Contains(schemas, schema) && slices.Contains(q.Path, schema) {
				return schema
			}
		}
	}
	return ""
}

// schemasWith returns the schemas that have a relation, a function or a type of a name.
func (j *judge) schemasWith(name string) (schemas []string) {
	for _, rel := range j.catalog.RelationsNamed(name) {
		schemas = append(schemas, rel.Schema)
	}
	for _, f := range j.catalog.FunctionsNamed(name) {
		schemas = append(schemas, f.Schema)
	}
	for _, t := range j.catalog.TypesNamed(name) {
		schemas = append(schemas, t.Schema)
	}
	return schemas
}

// send has the open questions answered.
func (j *judge) send(ctx context.Context) error {
	if len(j.open) == 0 {
		return nil
	}
	statements := make([]*catalog.Statement, len(j.open))
	for i, q := range j.open {
		statements[i], q.answered = &q.Statement, true
	}
	j.open = nil
	return j.catalog.Describe(ctx, statements)
}
