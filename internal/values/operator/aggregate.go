package operator

// An Aggregate is an aggregate function of one field. The function count is not among them, because it takes any number
// of fields.
type Aggregate struct {
	// Name is in camelCase. Under Hasura's names the SDL has it in snake_case.
	Name  string
	Group AggregateGroup
	// SQL is the name of PostgreSQL's function.
	SQL string
}

// An AggregateGroup is the functions that accept the same scalars and have the same result types. The table of scalars
// gives those result types. A group's value is part of the names of generated types, as in PostAvgFields.
type AggregateGroup string

// The groups of aggregate functions.
const (
	Sum    AggregateGroup = "Sum"
	Avg    AggregateGroup = "Avg" // the average, standard deviations and variances
	MinMax AggregateGroup = "MinMax"
)

// Aggregates lists the aggregate functions in their order in the SDL.
var Aggregates = []Aggregate{
	{"sum", Sum, "sum"},
	{"avg", Avg, "avg"},
	{"stddev", Avg, "stddev"},
	{"stddevSamp", Avg, "stddev_samp"},
	{"stddevPop", Avg, "stddev_pop"},
	{"variance", Avg, "variance"},
	{"varSamp", Avg, "var_samp"},
	{"varPop", Avg, "var_pop"},
	{"min", MinMax, "min"},
	{"max", MinMax, "max"},
}

var aggregatesByName = index(Aggregates, func(a Aggregate) string { return a.Name })

// LookupAggregate is like [Lookup], for an aggregate function.
func LookupAggregate(name string) Aggregate { return aggregatesByName[name] }
