package check

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
)

// responseColumns lists the columns of each of the two forms of mutation_response.
var responseColumns = map[artifact.Result][]string{
	artifact.StatusResponse: {"status", "message", "entity_id", "entity_type", "entity", "updated_fields", "cascade", "metadata"},
	artifact.FlagsResponse: {"succeeded", "state_changed", "error_class", "status_detail", "http_status", "error_detail",
		"message", "entity_id", "entity_type", "entity", "updated_fields", "cascade", "metadata"},
}

// responseTypes has the types that each column of mutation_response may have, and the one that findings recommend.
var responseTypes = map[string]struct {
	families family.Set
	usual    string
}{
	"status":         {family.Text | family.Enum, "text"},
	"message":        {family.Text, "text"},
	"entity_id":      {family.Text | family.UUID | family.Integers, "text"},
	"entity_type":    {family.Text | family.Enum, "text"},
	"entity":         {family.JSON, "jsonb"},
	"updated_fields": {family.Structured, "text[]"},
	"cascade":        {family.JSON, "jsonb"},
	"metadata":       {family.JSON, "jsonb"},
	"succeeded":      {family.Boolean, "boolean"},
	"state_changed":  {family.Boolean, "boolean"},
	"error_class":    {family.Text | family.Enum, "text"},
	"status_detail":  {family.Text, "text"},
	"http_status":    {family.Integers, "smallint"},
	"error_detail":   {family.JSON, "jsonb"},
}

// checkResponse checks a mutation whose function returns mutation_response, and records which form of it that is.
func (c *checker) checkResponse(op *artifact.Operation, fn *catalog.Function) {
	const fix = "return mutation_response; `fraiseql sql` prints its definition"
	name, columns := c.catalog.Short(&fn.Object), fn.ResultColumns()
	op.Call.Result = artifact.StatusResponse
	if catalog.FindColumn(columns, "status") == nil {
		op.Call.Result = artifact.FlagsResponse
	}
	var lacking []string
	for _, wanted := range responseColumns[op.Call.Result] {
		found, want := catalog.FindColumn(columns, wanted), responseTypes[wanted]
		if found == nil {
			lacking = append(lacking, wanted)
		} else if !want.families.Has(familyOf(found.Type.Base())) {
			c.Error(&op.Call, diag.ReturnType, "%s returns the column %s as %s, not %s", name, wanted, found.Type.Display, want.usual).Fix(fix)
		}
	}
	if lacking != nil {
		c.Error(&op.Call, diag.ReturnType, "%s returns %s, which lacks these columns of mutation_response: %s", name, fn.Returns.Display, strings.Join(lacking, ", ")).Fix(fix)
	}
	t := op.Returns
	if t != "" && t != "Boolean" && t != "JSON" && c.index.Types[string(t)] == nil {
		c.Error(&op.Returns, diag.WrongKind, "the function of %s returns mutation_response, so its entity cannot be %s", op.Name, t).
			Fix("declare the result as an object type, JSON or Boolean; for several entities, declare a type with a list field such as items")
		op.Returns = ""
	}
}
