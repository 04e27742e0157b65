package conformance_test

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	graphql "github.com/graph-gophers/graphql-go"
)

func (f *forum) Post(args struct{ ID graphql.ID }) *post { return byID(f.posts, args.ID) }
func (f *forum) User(args struct{ ID graphql.ID }) *user { return byID(f.users, args.ID) }
func (f *forum) Posts(args listArgs) []*post             { return list(f.posts, args) }
func (f *forum) Users(args listArgs) []*user             { return list(f.users, args) }

type row interface {
	ID() graphql.ID
	columns() map[string]any
}

type listArgs struct {
	Where   inputObject
	OrderBy *[]inputObject
	Limit   int32
	Offset  *int32
}

// inputObject receives any input type as a map, so that one filter implementation serves both sources.
type inputObject map[string]any

func (inputObject) ImplementsGraphQLType(string) bool { return true }
func (inputObject) Nullable()                         {}

func (o *inputObject) UnmarshalGraphQL(v any) error {
	*o, _ = v.(map[string]any)
	return nil
}

func byID[R row](rows []R, id graphql.ID) (none R) {
	if i := slices.IndexFunc(rows, func(r R) bool { return r.ID() == id }); i >= 0 {
		return rows[i]
	}
	return none
}

// list filters, sorts and pages rows. They must be in the order of their ids, which then breaks ties.
func list[R row](rows []R, args listArgs) []R {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r R) bool { return matches(r.columns(), args.Where) != yes })
	if args.OrderBy != nil {
		slices.SortStableFunc(rows, func(a, b R) int { return order(a.columns(), b.columns(), *args.OrderBy) })
	}
	if args.Offset != nil {
		rows = rows[min(len(rows), int(*args.Offset)):]
	}
	return rows[:min(len(rows), int(args.Limit))]
}

func order(a, b map[string]any, keys []inputObject) int {
	for _, key := range keys {
		for field, direction := range key {
			sign, nulls, _ := strings.Cut(direction.(string), "_NULLS_")
			result, reversed := 0, sign == "DESC"
			if a[field] != nil && b[field] != nil {
				result = compare(field, a[field], b[field])
			} else {
				result = int(truthOf(a[field] == nil) - truthOf(b[field] == nil))
				if nulls != "" {
					reversed = nulls == "FIRST"
				}
			}
			if reversed {
				result = -result
			}
			if result != 0 {
				return result
			}
		}
	}
	return 0
}

// truth is SQL's three-valued logic. The values are ordered so that AND is min, OR is max and NOT is negation.
type truth int

const no, unknown, yes truth = -1, 0, 1

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

func matches(columns, where map[string]any) truth {
	all := yes
	for key, v := range where {
		switch {
		case v == nil: // This is an unsent variable. The documents never have a literal null here.
		case key == "_not":
			all = min(all, -matches(columns, v.(map[string]any)))
		case key == "_and":
			for _, item := range items(v) {
				all = min(all, matches(columns, item.(map[string]any)))
			}
		case key == "_or":
			some := no
			for _, item := range items(v) {
				some = max(some, matches(columns, item.(map[string]any)))
			}
			all = min(all, some)
		default:
			for operator, operand := range v.(map[string]any) {
				all = min(all, satisfies(key, columns[key], operator, operand))
			}
		}
	}
	return all
}

func satisfies(field string, value any, operator string, operand any) truth {
	switch {
	case operand == nil:
		return yes
	case operator == "_isNull":
		return truthOf((value == nil) == operand)
	case operator == "_nin":
		return -satisfies(field, value, "_in", operand)
	case operator == "_in":
		some := no
		for _, item := range items(operand) {
			some = max(some, satisfies(field, value, "_eq", item))
		}
		return some
	case value == nil:
		return unknown
	}
	c := compare(field, value, operand)
	return truthOf(map[string]bool{"_eq": c == 0, "_neq": c != 0, "_gt": c > 0, "_gte": c >= 0, "_lt": c < 0, "_lte": c <= 0}[operator])
}

// compare converts both values to text first, because a number may arrive as an int32, a float64 or a string.
func compare(field string, a, b any) int {
	x, y := fmt.Sprint(a), fmt.Sprint(b)
	switch field {
	case "status":
		return cmp.Compare(slices.Index(statuses, x), slices.Index(statuses, y))
	case "id", "voteCount", "age":
		m, _ := strconv.Atoi(x)
		n, _ := strconv.Atoi(y)
		return cmp.Compare(m, n)
	}
	return cmp.Compare(x, y) // The test databases sort text by its bytes.
}

func items(v any) []any {
	if list, ok := v.([]any); ok {
		return list
	}
	return []any{v}
}
