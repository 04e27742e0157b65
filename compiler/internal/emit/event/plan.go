package event

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/projection"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A Planner plans the events of one project.
type Planner struct {
	Schema  *artifact.Schema
	Index   artifact.Index
	Catalog *catalog.Catalog
	Tracer  *trace.Tracer
	// Relations has the relation of each type with a source. If it is nil, only selections are checked.
	Relations map[*artifact.Type]*catalog.Relation
}

// Plan is how one event is recorded. Its exported fields and methods are for the templates, and most are SQL.
type Plan struct {
	*artifact.Event
	Shape string // as JSON

	// Key identifies the entity. It may use the variables wanted and entity, and is NULL if there is nothing to go by.
	Key string
	// FromJSON is the payload, given an entity in the variable entity.
	FromJSON string
	// The next three are set for an event of mutations whose type can be read by id. ID is the text of the id, IDType is the type
	// of the variable wanted, and FromSource is a query for the payload of that entity.
	ID, IDType, FromSource string
	// Changed is the condition under which an update counts, given the states entity and earlier.
	Changed string

	Relations  []*catalog.Relation // those that are read to record the event
	SearchPath string              // a SET clause for reading them
}

// Followed is a type whose changes some events follow.
type Followed struct {
	*projection.Follower
	Type   *artifact.Type
	Events []*Plan
	// State is a query for the state of the entity whose id is the variable wanted. States is one for the id and state of them all.
	State, States, IDType string
	SearchPath            string // a SET clause

	definitions string // of the views, functions and columns that the source depends on
	fields      string // for [Installed.Fields]
}

// Plan checks an event's selection, and plans how to record the event. It returns nil if the selection has problems.
func (p Planner) Plan(e *artifact.Event) (*Plan, []Problem) {
	t, s := p.Index.Types[e.Type], &selector{Index: p.Index, policy: &p.Schema.Policy}
	fields := s.parse(e.Select, t)
	if s.problems != nil || p.Relations == nil {
		return nil, s.problems
	}
	shape, _ := json.Marshal(artifact.Shape{Type: artifact.TypeRef(t.Name), Fields: s.shapes(fields, true)}) // strings cannot fail
	plan, r := &Plan{Event: e, Shape: string(shape), Key: "NULL"}, &reader{Index: p.Index}
	entity := object{Row: fieldsql.Row{Type: t, JSON: "entity"}, isState: e.Mutations == nil}
	plan.FromJSON = r.payload(entity, fields)

	switch {
	case t.Source == nil:
	case t.Source.Key.Compare != nil:
		plan.Key = keyOfID(t, "wanted")
		if e.Mutations != nil {
			row := r.open(t)
			plan.ID, plan.IDType = "coalesce(entity_id, result::jsonb ->> 'id')", t.Source.Key.Compare.Cast
			plan.FromSource = "SELECT " + r.payload(row, fields) + row.byID()
		}
	case t.KeyFields() != nil:
		var values []string
		for _, f := range t.KeyFields() {
			values = append(values, entity.AsText(entity.Place(f)))
		}
		plan.Key = keyOfID(t, "("+strings.Join(values, " || ',' || ")+")")
	}
	if e.Mutations == nil {
		plan.Changed = changed(t, e.Fields)
		plan.Relations = append(plan.Relations, p.Relations[t])
	}
	for _, read := range r.sources {
		plan.Relations = append(plan.Relations, p.Relations[read])
	}
	plan.SearchPath = projection.SearchPath(p.Catalog, p.Tracer, plan.Relations)
	return plan, nil
}

func keyOfID(t *artifact.Type, id string) string {
	return quote.Literal(t.Name+":") + " || " + id + "::text"
}

// changed returns the condition that two states differ in some fields, or in any if there are none.
func changed(t *artifact.Type, fields []string) string {
	var keys, conditions []string
	for _, name := range fields {
		if f := t.Field(name); f != nil {
			keys = append(keys, f.Keys[0])
			continue
		}
		for _, j := range t.Relationship(name).On {
			keys = append(keys, stateKey(t, j.Own))
		}
	}
	for _, key := range keys {
		conditions = append(conditions, fmt.Sprintf("entity -> %s IS DISTINCT FROM earlier -> %[1]s", quote.Literal(key)))
	}
	if conditions == nil {
		return "entity <> earlier"
	}
	return strings.Join(conditions, " OR ")
}

// Follow plans to notice the changes to a type's entities, for some events that have been planned.
func (p Planner) Follow(t *artifact.Type, events []*Plan) (*Followed, []projection.Obstacle) {
	source, schema := p.Relations[t], p.Schema.EventSchema()
	// An entity's state is stored under the text of its id.
	idTypes := []string{"uuid", "int2", "int4", "int8", "text", "varchar"}
	if t.Source.Key.Compare == nil || !slices.Contains(idTypes, source.Column(t.Source.Key.Column).Type.Base().Builtin()) {
		return nil, []projection.Obstacle{{Cause: "it has no column id of the type uuid, text or an integer type", Fix: "serve it from a view that has one"}}
	}
	follower, obstacles := projection.Follow(p.Catalog, p.Tracer, source, p.Schema.Policy.Cascade.CaptureSchema)
	if obstacles != nil {
		return nil, obstacles
	}
	f := &Followed{Follower: follower, Type: t, Events: events, IDType: t.Source.Key.Compare.Cast}
	name := quote.Literal(t.Name)
	f.Found = fmt.Sprintf("PERFORM %s.note(%s, ids::text[])", schema, name)
	f.Known = fmt.Sprintf("SELECT t.id FROM %s.entities t WHERE t.type = %s", schema, name)
	f.Failed = fmt.Sprintf("PERFORM %s.fail(%s, SQLSTATE, SQLERRM)", schema, quote.Literal(f.Subject()))

	r := &reader{Index: p.Index}
	row := r.open(t)
	state := r.state(row)
	fields, _ := json.Marshal(r.stateFields(t)) // maps of strings cannot fail
	f.fields = string(fields)
	f.State = "SELECT " + state + row.byID()
	f.States = "SELECT " + row.Column(&t.Source.Key) + "::text, " + state + row.from("OFFSET 0")

	var relations []*catalog.Relation
	for _, e := range events {
		relations = append(relations, e.Relations...)
	}
	f.SearchPath = projection.SearchPath(p.Catalog, p.Tracer, relations)
	f.definitions = p.printDefinitions(follower.Trace())
	return f, nil
}

func (p Planner) printDefinitions(traced *trace.Projection) string {
	var views, functions []uint32
	for _, view := range traced.Views {
		views = append(views, view.OID)
	}
	for _, f := range traced.Functions {
		functions = append(functions, f.OID)
	}
	// ALTER COLUMN can give a column other values with its new type, and fires no trigger.
	var types []string
	for _, use := range traced.Uses {
		for _, column := range use.Columns {
			types = append(types, use.Table.SQL+" "+column.Name+" "+column.Type.Base().Builtin())
		}
	}
	slices.Sort(types)
	ofViews, ofFunctions := p.Catalog.PrintDefinitions(views, functions)
	return fmt.Sprint(slices.Sorted(maps.Values(ofViews)), slices.Sorted(maps.Values(ofFunctions)), types)
}

// Installed is what the database records of an event or a followed type. Its JSON is a stored format.
type Installed struct {
	// Digest covers what is read, and where it is sent.
	Digest string `json:"digest"`
	// Routes is a digest of the changes that a type's triggers notice.
	Routes string `json:"routes,omitempty"`
	// Fields is a JSON object with the keys of a type's stored states. The value of each is such an object too, or else null.
	Fields string `json:"fields,omitempty"`
	// Type is the name of an event's type, with which the keys of its entities start.
	Type string `json:"type,omitempty"`
}

func digest(parts ...any) string {
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%q", parts)))
}

// Subject returns the name under which the database records the event.
func (p *Plan) Subject() string { return "the event " + p.Name }

// Installed returns what the database records of the event.
func (p *Plan) Installed() Installed {
	return Installed{Type: p.Type, Digest: digest(p.Type, p.Operations, p.Queue(), p.Shape, p.Key, p.FromJSON, p.FromSource, p.Changed)}
}

// Function returns the name of the function that records an event of mutations.
func (p *Plan) Function() string { return inspect.EventFunction(p.Name) }

// Subject returns the name under which the database records the type.
func (f *Followed) Subject() string { return "the changes to " + f.Type.Name }

// Installed returns what the database records of the type. When that changes, the script compares every entity with its stored state.
func (f *Followed) Installed() Installed {
	return Installed{Digest: digest(f.State, f.Settings(), f.definitions), Routes: digest(f.Routes()), Fields: f.fields}
}

// Function returns the name of one of the type's functions: compare or differing.
func (f *Followed) Function(purpose string) string {
	return inspect.CaptureFunction(purpose, f.Type.Name)
}
