package operator

// A Direction is a value of the enum OrderBy.
type Direction struct {
	// Name is in upper case. Under Hasura's names the SDL has it in lower case.
	Name       string
	Descending bool
	NullsFirst bool
}

// Directions lists the sort directions in their order in the SDL. ASC and DESC place nulls as PostgreSQL does.
var Directions = []Direction{
	{Name: "ASC"},
	{Name: "ASC_NULLS_FIRST", NullsFirst: true},
	{Name: "ASC_NULLS_LAST"},
	{Name: "DESC", Descending: true, NullsFirst: true},
	{Name: "DESC_NULLS_FIRST", Descending: true, NullsFirst: true},
	{Name: "DESC_NULLS_LAST", Descending: true},
}

var directionsByName = index(Directions, func(d Direction) string { return d.Name })

// LookupDirection returns the direction with a name in upper or lower case.
func LookupDirection(name string) Direction { return directionsByName[name] }
