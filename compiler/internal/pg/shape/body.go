package shape

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// The files named body*.go evaluate a function's body on shapes, as the rest of the package does a view. They follow its
// variables through branches and loops, and evaluate each function that it calls with the shapes of that call's arguments.
// A body has not been analyzed by PostgreSQL, so they also work out as much of its types as they need.

// An Input describes an object or a list that is passed to a function as JSON. Inputs may refer to each other in a cycle.
type Input struct {
	Name string
	Keys map[string]*Input // of an object; the value is nil for a key that is neither an input nor a list of inputs
	Elem *Input            // of a list
}

// A Call is what a function does when it is called.
type Call struct {
	// Returns has each statement of the function that gives it a result, or a row of its result.
	Returns []Return
	// Reads has each literal key that it reads from an input, or from other JSON that may have the key. It includes those of
	// the functions that it calls.
	Reads []Read
}

// A Return is the shape of to_jsonb(result) at one statement.
type Return struct {
	Place
	Value *Shape
}

// A Read is a key that is read from JSON. Its place is that of the key's literal.
type Read struct {
	Place
	Key string
	// Lacking is set if the JSON is an input and is certain not to have the key.
	Lacking *Input
	// Optional means that the body expects the key to be missing at times: it tests for it, or has a value to fall back on.
	Optional bool
}

// maxSteps limits how many expressions are evaluated for one served function. Any further call or loop is unknown.
const maxSteps = 50_000

// An evaluation is the state that a served function shares with those that it calls.
type evaluation struct {
	*Deriver
	found  *Call
	stack  []*catalog.Function
	steps  int
	serial int
	inputs map[*Input]*value

	rows     map[*catalog.Relation]*value
	records  map[*value][]catalog.Column // the columns of a record that is itself a column of a row
	defaults map[string]*body.Function   // the defaults of parameters, parsed

	optional bool // the current expression, or the call that it is in, has a value to fall back on if it is NULL
}

// Call evaluates a function in PL/pgSQL or SQL. inputs has an entry for each parameter that takes an input as JSON, by its index
// in [catalog.Function.Params]. Of any other parameter, only the type is known.
func (d *Deriver) Call(fn *catalog.Function, inputs map[int]*Input) *Call {
	d.newUnions = 0
	e := &evaluation{Deriver: d, found: new(Call), inputs: map[*Input]*value{},
		rows: map[*catalog.Relation]*value{}, records: map[*value][]catalog.Column{}, defaults: map[string]*body.Function{}}
	var args []typed
	for i, p := range fn.Params {
		arg := e.anyTyped(p.Type)
		if inputs[i] != nil {
			arg.value = e.union(e.input(inputs[i]), sqlNull)
		}
		args = append(args, arg)
	}
	if body.Read(fn).Err != nil {
		e.found.Returns = []Return{{Place: Place{Function: fn}}}
	}
	e.run(fn, args, d.catalog.SearchPath, nil)
	return e.found
}

// input describes an input. One that nests itself is unknown from there on.
func (e *evaluation) input(in *Input) *value {
	if in == nil {
		return unknown
	}
	if e.inputs[in] != nil {
		return e.inputs[in]
	}
	e.inputs[in] = unknown
	v := newObject()
	for _, key := range sortedKeys(in.Keys) {
		v.members[key] = member{value: e.input(in.Keys[key])}
	}
	if in.Elem != nil {
		v = arrayOf(e.input(in.Elem))
	}
	e.inputs[in] = v.from(&Written{input: in}, false)
	return e.inputs[in]
}

// A frame is one call that is being evaluated.
type frame struct {
	*evaluation
	fn         *body.Function
	searchPath []string
	depth      int
	caller     *Place // set if fn is one of fraiseql's helpers, in which case what it writes counts as written by its caller

	variables variables
	results   []typed
	exits     map[body.Statement]variables // as they are at the EXIT statements for a loop or a block
	continues map[body.Statement]variables
	protected []variables // for each enclosing block with handlers, every value that the variables have had in it

	sql     *body.SQL
	guarded bool // the current expression is evaluated only if a condition in the same SQL statement holds
}

// run evaluates a function's body, and returns its result, or any row of it.
func (e *evaluation) run(fn *catalog.Function, args []typed, searchPath []string, caller *Place) typed {
	model := body.Read(fn)
	if model.Err != nil || e.steps > maxSteps || slices.Contains(e.stack, fn) {
		return e.anyResult(fn)
	}
	f := &frame{evaluation: e, fn: model, searchPath: fn.SearchPath(searchPath), depth: len(e.stack), caller: caller, variables: variables{},
		exits: map[body.Statement]variables{}, continues: map[body.Statement]variables{}}
	e.stack = append(e.stack, fn)
	defer func() { e.stack = e.stack[:f.depth] }()

	for _, v := range model.Params {
		start := e.null()
		if v.In {
			start, args = args[0], args[1:]
		}
		f.set(v, e.convert(start, v.Type))
	}
	f.statement(model.Block)
	if f.variables != nil && fn.Out != nil && fn.Language == "plpgsql" && !fn.ReturnsSet {
		f.addResult(f.outParameters(), model.Block.End.Line)
	}
	if fn.Strict || fn.ReturnsSet || f.results == nil {
		f.results = append(f.results, e.asResult(fn, e.null()))
	}
	return e.either(f.results...)
}

// addResult records a value that the function returns.
func (f *frame) addResult(x typed, line int) {
	x = f.asResult(f.fn.Catalog, x)
	f.results = append(f.results, x)
	if f.depth == 0 {
		f.found.Returns = append(f.found.Returns, Return{Place{f.fn.Catalog, line}, f.export(x.value)})
	}
}

// asResult converts a value to the type that a function returns.
func (e *evaluation) asResult(fn *catalog.Function, x typed) typed {
	if len(fn.Out) > 1 {
		return e.convertRow(x, fn.Returns, fn.Out)
	}
	return e.convert(x, fn.Returns)
}

// anyResult describes what a function returns by its declaration alone.
func (e *evaluation) anyResult(fn *catalog.Function) typed { return e.asResult(fn, untyped) }

// outParameters returns the result of a PL/pgSQL function that has OUT parameters.
func (f *frame) outParameters() typed {
	var columns []named
	for _, v := range f.fn.Params {
		if v.Out {
			columns = append(columns, named{v.Name, f.variable(v)})
		}
	}
	if len(columns) == 1 {
		return columns[0].typed
	}
	return f.row(columns, 0)
}

// write returns a new [Written] for a location in the current SQL.
func (f *frame) write(location int32) *Written {
	f.serial++
	w := &Written{Place: Place{Function: f.fn.Catalog}, depth: f.depth, serial: f.serial}
	switch {
	case f.caller != nil:
		w.Place = *f.caller
	case f.sql != nil:
		w.Line = f.sql.LineAt(location)
	}
	return w
}
