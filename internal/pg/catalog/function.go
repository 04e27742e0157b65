package catalog

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Function is one overload of a function, a procedure or an aggregate.
type Function struct {
	Object
	// Signature is the qualified name with the arguments, as in public.f(p_id uuid). It is empty for PostgreSQL's own functions.
	Signature string
	Kind      string // pg_proc.prokind: "f" for a function, "p" procedure, "a" aggregate, "w" window function
	Language  string
	Symbol    string // the name in PostgreSQL's C source, for a function whose language is internal
	Owner     uint32
	Comment   string
	Version   string // the xmin of its row in pg_proc, which changes when the function is replaced

	FromExtension bool
	FromType      bool // PostgreSQL created it along with a type, as it does a range's constructors

	Volatile, Immutable bool // neither is set for a STABLE function
	Strict              bool
	SecurityDefiner     bool
	Config              []string // its SET clauses, each as name=value
	Executors           Grantees // the callers that have EXECUTE

	Params     []Param         // the parameters that a call passes
	Out        []Column        // the OUT, INOUT and TABLE parameters
	Declared   []DeclaredParam // all parameters, in the order of the declaration
	Returns    *Type
	ReturnsSet bool

	catalog    *Catalog
	body       *Body
	defaults   []string // printed, for the last parameters
	ordersRows bool
}

// Param is a parameter that a call passes.
type Param struct {
	Name       string // empty if it has none
	Type       *Type
	HasDefault bool
	Variadic   bool

	function *Function
	index    int
}

// DeclaredParam is a parameter of any mode.
type DeclaredParam struct {
	Name    string // empty if it has none
	Type    *Type
	In, Out bool // a call passes it, and it is part of the result
}

// Catalog returns the catalog that the function was read from.
func (f *Function) Catalog() *Catalog { return f.catalog }

// Function returns the function of an OID, or nil. It takes a round trip for one of PostgreSQL's own that has not been read yet.
func (c *Catalog) Function(oid uint32) *Function {
	if c.functions[oid] == nil && oid != 0 && oid < FirstUserOID {
		c.read(c.builtinsQuery([]uint32{oid}))
	}
	return c.functions[oid]
}

// BuiltinName returns the name of the function of an OID if it comes with PostgreSQL, and otherwise "".
func (c *Catalog) BuiltinName(oid uint32) string {
	if f := c.Function(oid); f != nil && f.IsBuiltin() {
		return f.Name
	}
	return ""
}

// BuiltinFunctions returns all functions that come with PostgreSQL, in no particular order.
func (c *Catalog) BuiltinFunctions() []*Function {
	c.once.builtins.Do(func() { c.read(c.functionsQuery("p.oid < 16384")) })
	var all []*Function
	for _, f := range c.functions {
		if f.IsBuiltin() {
			all = append(all, f)
		}
	}
	return all
}

// Executable reports whether some caller has EXECUTE on the function.
func (f *Function) Executable() bool { return len(f.Executors) > 0 }

// IsCompiled reports whether the function is written in C, so that there is no body to read.
func (f *Function) IsCompiled() bool { return f.Language == "c" || f.Language == "internal" }

// IsUserDefined reports whether the function comes neither with PostgreSQL nor with an extension.
func (f *Function) IsUserDefined() bool { return !f.IsBuiltin() && !f.FromExtension }

// Setting returns the value that one of the function's SET clauses gives a setting.
func (f *Function) Setting(name string) (value string, ok bool) {
	for _, clause := range f.Config {
		if value, ok := strings.CutPrefix(clause, name+"="); ok {
			return value, true
		}
	}
	return "", false
}

// SearchPath returns the search path that the function runs under: that of its SET clause if it has one, or else its caller's.
func (f *Function) SearchPath(callers []string) []string {
	if setting, ok := f.Setting("search_path"); ok {
		return f.catalog.parseSearchPath(setting)
	}
	return callers
}

// SetsRole returns the role in the function's SET role clause, or nil.
func (f *Function) SetsRole() *Role {
	if name, ok := f.Setting("role"); ok {
		return f.catalog.RoleByName(name)
	}
	return nil
}

// RunsAs returns the role that the function runs as whoever calls it. It returns nil if it runs as its caller.
func (f *Function) RunsAs() *Role {
	if f.SecurityDefiner {
		return cmp.Or(f.SetsRole(), f.catalog.RoleByOID(f.Owner))
	}
	return f.SetsRole()
}

// TrustsCallersPath reports whether the function is SECURITY DEFINER and yet runs under its caller's search path.
func (f *Function) TrustsCallersPath() bool {
	_, hasOwn := f.Setting("search_path")
	return f.SecurityDefiner && !hasOwn
}

// Inlinable reports whether the function's declaration lets the planner inline it as a set. Its body may still prevent that.
func (f *Function) Inlinable() bool {
	return f.Language == "sql" && !f.Volatile && !f.Strict && !f.SecurityDefiner && f.Config == nil
}

// RequiredParams returns the number of parameters that have no default. They come before all that have one.
func (f *Function) RequiredParams() int {
	if i := slices.IndexFunc(f.Params, func(p Param) bool { return p.HasDefault }); i >= 0 {
		return i
	}
	return len(f.Params)
}

// ResultColumns returns the columns of what the function returns, or nil for a scalar or an array.
func (f *Function) ResultColumns() []Column {
	base := f.Returns.Base()
	if base.Builtin() == "record" {
		return f.Out
	}
	return base.Columns()
}

// ReturnsMutationResponse reports whether the function returns mutation_response, or a row that is evidently meant to be one.
// A column named status is not enough by itself.
func (f *Function) ReturnsMutationResponse() bool {
	has := func(names ...string) bool {
		return slices.ContainsFunc(f.ResultColumns(), func(column Column) bool { return slices.Contains(names, column.Name) })
	}
	return has("status", "succeeded") && (f.Returns.Base().Name == "mutation_response" || has("entity") && has("updated_fields", "cascade"))
}

func (c *Catalog) builtinsQuery(oids []uint32) query {
	return c.functionsQuery("p.oid = ANY ($2::oid[])", oids)
}

// functionsQuery reads the functions that meet a condition on the row p of pg_proc. The condition's parameters start at $2.
func (c *Catalog) functionsQuery(condition string, args ...any) query {
	const sql = withCallers + `
		SELECT p.oid, pronamespace, proname::text, quote_ident(proname), prokind::text, lanname::text,
		  CASE lanname WHEN 'internal' THEN prosrc ELSE '' END, proowner, p.xmin::text,
		  coalesce((SELECT description FROM pg_description WHERE objoid = p.oid AND classoid = 'pg_proc'::regclass AND objsubid = 0), ''),
		  p.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND deptype = 'e'),
		  p.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND deptype = 'i'),
		  provolatile = 'v', provolatile = 'i', proisstrict, prosecdef, proconfig,
		  ARRAY(SELECT oid FROM callers r WHERE has_function_privilege(r.oid, p.oid, 'EXECUTE')),
		  proretset, prorettype, coalesce(proallargtypes, proargtypes::oid[]), proargnames, proargmodes::text[], pronargdefaults
		FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE `
	var (
		object       objectRow
		returns      uint32
		types        []uint32
		names, modes []string
		defaults     int
	)
	row := Function{catalog: c}
	dest := object.dest(&row.Kind, &row.Language, &row.Symbol, &row.Owner, &row.Version, &row.Comment, &row.FromExtension, &row.FromType,
		&row.Volatile, &row.Immutable, &row.Strict, &row.SecurityDefiner, &row.Config, &row.Executors,
		&row.ReturnsSet, &returns, &types, &names, &modes, &defaults)
	return query{sql + condition, append([]any{c.callerNames}, args...), dest, func() {
		if c.functions[object.oid] != nil {
			return
		}
		f := row
		f.Object, f.Returns = c.newObject(object), c.types[returns]
		f.setParams(types, names, modes, defaults)
		c.functions[f.OID] = &f
	}}
}

// setParams takes the parameters as pg_proc has them: names is nil if none has a name, and modes if all are IN.
func (f *Function) setParams(types []uint32, names, modes []string, defaults int) {
	const in, out, variadic, table = "i", "o", "v", "t"
	for i, oid := range types {
		name, mode, typ := "", in, f.catalog.types[oid]
		if names != nil {
			name = names[i]
		}
		if modes != nil {
			mode = modes[i]
		}
		declared := DeclaredParam{Name: name, Type: typ, In: mode != out && mode != table, Out: mode != in && mode != variadic}
		f.Declared = append(f.Declared, declared)
		if declared.In {
			f.Params = append(f.Params, Param{Name: name, Type: typ, Variadic: mode == variadic, function: f, index: len(f.Params)})
		}
		if declared.Out {
			f.Out = append(f.Out, Column{Name: cmp.Or(name, "column"+strconv.Itoa(len(f.Out)+1)), Type: typ})
		}
	}
	for i := len(f.Params) - defaults; i < len(f.Params); i++ {
		f.Params[i].HasDefault = true
	}
}

// signaturesQuery runs under the session's own search path, which decides whether a type is printed with its schema.
func (c *Catalog) signaturesQuery() query {
	const sql = `
		SELECT oid, coalesce(pg_catalog.pg_get_function_identity_arguments(oid), '') FROM pg_catalog.pg_proc
		WHERE oid OPERATOR(pg_catalog.>=) 16384::pg_catalog.oid`
	var oid uint32
	var arguments string
	return query{sql, nil, []any{&oid, &arguments}, func() {
		if f := c.functions[oid]; f != nil {
			f.Signature = f.SQL + "(" + arguments + ")"
		}
	}}
}

// callerDependent matches PostgreSQL's functions whose result can depend on who is calling.
var callerDependent = regexp.MustCompile(`_to_xml|^(current_setting|current_user|getpgusername|pg_show_all_settings|pg_has_role|has_\w+_privilege|` +
	`ts_stat|row_security_active|current_schemas?|lo_get|pg_stat_get_\w+)$`)

// DependsOnCaller reports whether the result of PostgreSQL's function of a name can depend on who is calling.
func DependsOnCaller(name string) bool { return callerDependent.MatchString(name) }
