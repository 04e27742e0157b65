package trace

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file finds what changes its value with no write: the clock, chance, and the state of the server and its catalog.
//
// The clock is also read by the input functions of dates and times, for 'now', 'today', 'tomorrow' and 'yesterday'. So
// whatever turns text into such a type reads the clock, unless that text is known to have none of those words.

var (
	// timed matches the STABLE functions of PostgreSQL that change with no write, but for those that steady matches. Every
	// VOLATILE one does.
	timed = regexp.MustCompile(`^(now|age|mxid_age|(statement|transaction)_timestamp|version|(pg|txid|inet_client|inet_server)_\w+|\w+_description|format_type|to_reg\w+|regclass|enum_(first|last|range)|jsonb_path_\w+_tz|` +
		`(date|time|timetz|timestamp|timestamptz|array|range|multirange|record|domain)_in)$`)
	steady = regexp.MustCompile(`^(set_config|pg_(typeof|basetype|has_role|column_size|collation_for|options_to_table|input_is_valid|notify))$`)

	clockWord = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday)\b`)
	// clockText matches a string, or an array or a range in one, that has a clock word and could be a date or a time.
	clockText    = regexp.MustCompile(`(?i)^[^a-z]*(now|today|tomorrow|yesterday)\b`)
	clockKeyword = regexp.MustCompile(`^(current_(date|time|timestamp)|localtime(stamp)?)$`)
	fromJSON     = regexp.MustCompile(`^(jsonb?_(populate|to)_record(set)?|json_table|json_value|json_query|xmltable)$`)
)

// timedBuiltin reports whether a function that comes with PostgreSQL or an extension changes with no write.
func timedBuiltin(name string, volatile bool) bool {
	return (volatile || timed.MatchString(name)) && !steady.MatchString(name)
}

// isTimed is for a function whose body is not followed: one that is shipped or compiled. Of those, only a STABLE function
// in C that comes with PostgreSQL or an extension is known to read no table.
func (f *function) isTimed() bool {
	switch {
	case f.immutable:
		return false
	case f.builtin:
		// The last two take a time zone's offset from today's date.
		return timedBuiltin(f.name, f.volatile) || f.body == "time_timetz" || f.body == "timetz_zone"
	}
	return f.volatile || !f.shipped || f.language != "c" && f.language != "internal"
}

func (w *walk) timed(what string) { w.Timed = cmp.Or(w.Timed, what) }

// timedNode looks at one node of a tree, and not at those below it.
func (w *walk) timedNode(n *nodetree.Node) {
	const firstOfSession = 9 // the operations before CURRENT_ROLE are dates and times
	var made []uint32        // the types that the node makes from text
	switch n.Tag() {
	case "SQLVALUEFUNCTION":
		if n.Int("op") < firstOfSession {
			w.timed("the time")
		}
	case "TABLESAMPLECLAUSE":
		w.timed("TABLESAMPLE")
	case "COERCEVIAIO":
		if w.maySpellTheClock(n.Child("arg")) {
			made = append(made, n.OID("resulttype"))
		}
	case "FUNCEXPR":
		if fromJSON.MatchString(w.builtin(n.OID("funcid"))) {
			made = append(made, n.OID("funcresulttype"))
		}
		for _, arg := range n.List("args") {
			// PL/pgSQL casts a parameter without a word, as when it returns one.
			if text, _ := arg.ConstantText(); n.OID("funcid") >= nodetree.FirstUserOID && clockText.MatchString(text) {
				w.timed("the argument '" + text + "'")
			}
		}
	case "RANGETBLFUNCTION":
		if fromJSON.MatchString(w.builtin(n.Child("funcexpr").OID("funcid"))) {
			made = oids(n.List("funccoltypes"))
		}
	case "TABLEFUNC":
		made = oids(n.List("coltypes"))
	case "JSONRETURNING":
		made = append(made, n.OID("typid"))
	}
	if slices.ContainsFunc(made, func(oid uint32) bool { return w.clockTypes().oids[oid] }) {
		w.timed("a cast from text to a date or time, which reads the clock if the text is 'now'")
	}
}

func oids(list []*nodetree.Node) (all []uint32) {
	for _, item := range list {
		if oid, err := strconv.ParseUint(item.Atom(), 10, 32); err == nil {
			all = append(all, uint32(oid))
		}
	}
	return all
}

func (w *walk) maySpellTheClock(n *nodetree.Node) bool {
	if text, ok := n.ConstantText(); ok {
		return clockWord.MatchString(text)
	}
	return !w.hasNoLetters(n)
}

var letterless = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.DateOID, pgtype.TimeOID, pgtype.TimestampOID, pgtype.TimestamptzOID}

// hasNoLetters reports text that is made only of numbers, dates and signs, as in year || '-01-01'.
func (w *walk) hasNoLetters(n *nodetree.Node) bool {
	if text, ok := n.ConstantText(); ok {
		return !strings.ContainsAny(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz")
	}
	switch n.Tag() {
	case "VAR":
		return slices.Contains(letterless, n.OID("vartype"))
	case "RELABELTYPE", "COERCEVIAIO":
		return w.hasNoLetters(n.Child("arg"))
	}
	switch w.builtin(max(n.OID("funcid"), n.OID("opfuncid"))) {
	case "textcat", "anytextcat", "textanycat":
		return !slices.ContainsFunc(n.List("args"), func(arg *nodetree.Node) bool { return !w.hasNoLetters(arg) })
	case "to_char":
		return !w.maySpellTheClock(n.Child("args").Item(1))
	}
	return slices.Contains(letterless, max(n.OID("funcresulttype"), n.OID("opresulttype")))
}

// timedBody looks at the text of a function. That does not show the type of what is cast, so any cast to a date or a time
// counts, unless it is of a constant.
func (w *walk) timedBody(f *function) {
	tokens := sqlscript.Tokenize(f.body)
	isString := func(i int) bool { return tokens.At(i).Kind == sqlscript.String }
	namesClockType := func(t sqlscript.Token) bool { return t.IsName() && w.clockTypes().names[names.Fold(t.Text)] }
	found := func(what string) { w.timed(what + " in the function " + f.sql) }
	for i, token := range tokens {
		word := names.Fold(token.Text)
		isCall := tokens.Is(i+1, "(")
		switch {
		case isString(i):
			if clockText.MatchString(word) {
				found("'" + clockWord.FindString(word) + "'")
			}
		case clockKeyword.MatchString(word), word == "tablesample", word == "information_schema", w.changesByItself(word, isCall):
			found(word)
		case isCall && fromJSON.MatchString(word):
			if strings.Contains(word, "populate") || slices.ContainsFunc(tokens, namesClockType) {
				found(word)
			}
		case namesClockType(token):
			start := i
			if tokens.Is(i-1, ".") {
				start -= 2 // its schema
			}
			byColons := tokens.Is(start-1, "::") && !isString(start-2)
			byKeyword := tokens.Is(start-1, "as") && tokens.Is(i+1, ")", "(", "[", "with", "without") && !isString(start-2)
			byCall := isCall && (word == "date" || word == "timestamptz" || word == "timetz")
			if byColons || byKeyword || byCall {
				found("a cast to " + word)
			}
		}
	}
}

// A typeSet has types by id, and by the name that a body would use.
type typeSet struct {
	oids  map[uint32]bool
	names map[string]bool
}

const (
	// clockTypesSQL gives the dates and times, and the arrays, domains, ranges and rows that hold one. A table's name in a
	// body is rarely meant as a type.
	clockTypesSQL = `
		WITH RECURSIVE
		  holds(whole, part) AS MATERIALIZED (
		    SELECT oid, greatest(typelem, typbasetype) FROM pg_type UNION ALL SELECT rngtypid, rngsubtype FROM pg_range
		    UNION ALL SELECT rngmultitypid, rngtypid FROM pg_range
		    UNION ALL SELECT reltype, atttypid FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE attnum > 0 AND reltype <> 0),
		  clock(oid) AS (
		    SELECT oid FROM pg_type WHERE typnamespace = 'pg_catalog'::regnamespace AND typname IN ('date', 'time', 'timetz', 'timestamp', 'timestamptz')
		    UNION SELECT whole FROM holds JOIN clock ON part = clock.oid)
		SELECT oid, typname::text, typtype = 'c' FROM clock JOIN pg_type USING (oid)`

	systemSQL = `
		SELECT proname::text, true, provolatile = 'v' FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND provolatile <> 'i'
		UNION SELECT relname::text, false, false FROM pg_class WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind IN ('r', 'v')`
)

func (w *walk) clockTypes() typeSet {
	if w.clock.oids == nil {
		w.clock = typeSet{map[uint32]bool{}, map[string]bool{}}
		var oid uint32
		var name string
		var isRow bool
		w.read(clockTypesSQL, []any{&oid, &name, &isRow}, func() {
			w.clock.oids[oid] = true
			w.clock.names[name] = w.clock.names[name] || !isRow
		})
	}
	return w.clock
}

// A systemName is one of PostgreSQL's own functions or relations.
type systemName struct {
	name       string
	isFunction bool
}

// changesByItself reports whether a word in a body names a timed function of PostgreSQL's, or a system catalog.
func (w *walk) changesByItself(word string, isCall bool) bool {
	if w.system == nil {
		w.system = map[systemName]bool{}
		var n systemName
		var volatile bool
		w.read(systemSQL, []any{&n.name, &n.isFunction, &volatile}, func() {
			w.system[n] = w.system[n] || !n.isFunction || timedBuiltin(n.name, volatile)
		})
	}
	return w.system[systemName{word, isCall}]
}
