package catalog

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Function is one overload of a function, a procedure or an aggregate.
type Function struct {
	Object
	Signature  string
	Kind       string // pg_proc.prokind
	Comment    string
	Volatile   bool
	Strict     bool
	Executable bool
	Brought    bool // by an extension, or by a type as a range brings its constructors
	// OpenPath marks SECURITY DEFINER with the caller's search_path.
	OpenPath   bool
	Ordered    bool // its body says in what order rows come
	Inlines    bool // as far as its declaration goes, the planner can inline it as a set
	ReturnsSet bool
	Returns    *Type
	Params     []Param
	Out        []Column // OUT and TABLE parameters
}

// Param is a parameter that a call passes.
type Param struct {
	Name       string
	Type       *Type
	HasDefault bool
	Default    string // as SQL that means the same in any session
	Variadic   bool
}

// DefaultsToNull reports DEFAULT NULL.
func (p Param) DefaultsToNull() bool { return strings.HasPrefix(p.Default, "NULL::") }

// ofCapture tells the trigger functions of a change capture, which no one declares, and which can outnumber all others.
const ofCapture = `o.prorettype = 'trigger'::regtype AND o.pronamespace IN (SELECT pronamespace FROM pg_proc WHERE proname = 'manifest')`

const functionsSQL = `, pg_get_function_identity_arguments(o.oid), o.prokind::text, coalesce(description, ''),
	  o.provolatile = 'v', o.proisstrict,
	  EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = o.oid AND deptype IN ('e', 'i')),
	  o.prosecdef AND NOT EXISTS (SELECT FROM unnest(o.proconfig) setting WHERE setting LIKE 'search\_path=%'),
	  o.proretset AND coalesce(pg_get_function_sqlbody(o.oid), o.prosrc) ~* '\m(order\s+by|return\s+next)\M',
	  l.lanname = 'sql' AND o.provolatile <> 'v' AND NOT o.proisstrict AND NOT o.prosecdef AND o.proconfig IS NULL,
	  o.proretset, o.prorettype, coalesce(o.proallargtypes, o.proargtypes::oid[]), o.proargnames, o.proargmodes::text[], o.pronargdefaults
	FROM pg_proc o JOIN pg_namespace n ON n.oid = o.pronamespace JOIN pg_language l ON l.oid = o.prolang
	LEFT JOIN pg_description ON objoid = o.oid AND classoid = 'pg_proc'::regclass
	WHERE ` + userSchema + ` AND NOT (` + ofCapture + `) ORDER BY 2, 3, pg_get_function_identity_arguments(o.oid) COLLATE "C"`

func (c *Catalog) loadFunctions(ctx context.Context) error {
	return c.each(ctx, func(rows pgx.Rows) error {
		var (
			f            Function
			returns      uint32
			types        []uint32
			names, modes []string
			defaults     int
		)
		if err := rows.Scan(f.targets(&f.Executable, &f.Signature, &f.Kind, &f.Comment, &f.Volatile, &f.Strict, &f.Brought, &f.OpenPath,
			&f.Ordered, &f.Inlines, &f.ReturnsSet, &returns, &types, &names, &modes, &defaults)...); err != nil {
			return err
		}
		f.Signature, f.Returns = f.SQL+"("+f.Signature+")", c.types[returns]
		for i, oid := range types {
			// The catalog leaves out names and modes where none was written.
			name, mode := "", "i"
			if names != nil {
				name = names[i]
			}
			if modes != nil {
				mode = modes[i]
			}
			if mode == "i" || mode == "b" || mode == "v" {
				f.Params = append(f.Params, Param{Name: name, Type: c.types[oid], Variadic: mode == "v"})
			}
			if mode == "o" || mode == "b" || mode == "t" {
				f.Out = append(f.Out, Column{Name: cmp.Or(name, "column"+strconv.Itoa(len(f.Out)+1)), Type: c.types[oid]})
			}
		}
		for i := len(f.Params) - defaults; i < len(f.Params); i++ {
			f.Params[i].HasDefault = true
		}
		c.overloads = append(c.overloads, &f)
		if f.Kind == "f" {
			c.functions.add(&f)
		}
		return nil
	}, "SELECT "+c.object("proname")+", "+c.may("has_function_privilege", "o.oid, 'EXECUTE'")+functionsSQL)
}

// neutral has expressions and values printed alike for every role and server.
const neutral = `SET LOCAL search_path = pg_catalog; SET LOCAL TimeZone = UTC; SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres;
	SET LOCAL standard_conforming_strings = on; SET LOCAL extra_float_digits = 1`

// loadDefaults reads each by itself, since nothing would tell a comma between two from one inside a string.
func (c *Catalog) loadDefaults(ctx context.Context) error {
	byOID := map[uint32]*Function{}
	for _, f := range c.overloads {
		byOID[f.OID] = f
	}
	refusal, err := c.aside(ctx, neutral, func(rows pgx.Rows) error {
		var oid uint32
		var defaults []string
		if err := rows.Scan(&oid, &defaults); err != nil {
			return err
		}
		params := byOID[oid].Params
		for i, sql := range defaults {
			params[len(params)-len(defaults)+i].Default = sql
		}
		return nil
	}, `SELECT o.oid, array_remove(ARRAY(SELECT pg_get_function_arg_default(o.oid, i)
		  FROM generate_series(1, coalesce(cardinality(o.proallargtypes), o.pronargs)) i ORDER BY i), NULL)
		FROM pg_proc o JOIN pg_namespace n ON n.oid = o.pronamespace WHERE o.pronargdefaults > 0 AND `+userSchema)
	if refusal != nil {
		return refusal
	}
	return err
}

// A literal has one cast at most: that of ('now'::text)::date is made anew on each call.
const (
	cast    = `::(?:[\w .]|"[^"]*"|\([\d,]+\)|\[\])+`
	literal = `(?:'(?:[^']|'')*'` + cast + `|[\d.]+|\([\d.]+\)` + cast + `|true|false|NULL` + cast + `)`
)

var constant = regexp.MustCompile(`^(?:` + literal + `|ARRAY\[(?:` + literal + `(?:, ` + literal + `)*)?\](?:` + cast + `)?)$`)

// ConstantDefault returns a parameter's default as JSON, or "" if it has none, or one that is NULL or an expression.
func (c *Catalog) ConstantDefault(ctx context.Context, p Param) (json string, err error) {
	if !constant.MatchString(p.Default) || strings.Contains(p.Default, "]={") { // JSON would lose an array's own bounds
		return "", nil
	}
	query := "SELECT coalesce(to_jsonb((" + p.Default + ")::" + p.Type.SQL + ")::text, '')"
	if json, ok := c.constants[query]; ok {
		return json, nil
	}
	// A default that is refused is only not shown.
	_, err = c.aside(ctx, c.using(p.Type.Schema)+neutral, func(rows pgx.Rows) error { return rows.Scan(&json) }, query, pgx.QueryExecModeExec)
	if err == nil {
		c.constants[query] = json
	}
	return json, err
}

// Overloads returns all that a schema holds.
func (c *Catalog) Overloads(schema string) []*Function {
	return slices.DeleteFunc(slices.Clone(c.overloads), func(f *Function) bool { return f.Schema != schema })
}

// Namesakes returns the overloads of a function in its schema, itself among them.
func (c *Catalog) Namesakes(f *Object) []*Function { return c.functions.find(f.SQL, nil) }

// Result returns the columns of what a function returns, or nil for a scalar or an array.
func (c *Catalog) Result(f *Function) []Column {
	switch base := c.Base(f.Returns); {
	case base.Kind == "c":
		return c.Columns(base.Relation)
	case base.Builtin() == "record":
		return f.Out
	}
	return nil
}

// Responds reports whether a function returns mutation_response, or what must have been meant for it. A column status
// alone is no sign of that.
func (c *Catalog) Responds(f *Function) bool {
	has := func(names ...string) bool {
		return slices.ContainsFunc(c.Result(f), func(column Column) bool { return slices.Contains(names, column.Name) })
	}
	return has("status", "succeeded") && (c.Base(f.Returns).Name == "mutation_response" || has("entity") && has("updated_fields", "cascade"))
}
