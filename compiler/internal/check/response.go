package check

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
)

// responseColumns are the two forms of mutation_response.
var responseColumns = map[artifact.Result][]string{
	artifact.StatusResponse: {"status", "message", "entity_id", "entity_type", "entity", "updated_fields", "cascade", "metadata"},
	artifact.FlagsResponse: {"succeeded", "state_changed", "error_class", "status_detail", "http_status", "error_detail",
		"message", "entity_id", "entity_type", "entity", "updated_fields", "cascade", "metadata"},
}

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

// response checks a function that returns mutation_response.
func (c *checker) response(op *artifact.Operation, fn *catalog.Function) {
	const mend = "return mutation_response; `fraiseql sql` prints its definition"
	name, columns := c.catalog.Short(&fn.Object), fn.ResultColumns()
	op.Call.Result = artifact.StatusResponse
	if column(columns, "status") == nil {
		op.Call.Result = artifact.FlagsResponse
	}
	var lacking []string
	for _, wanted := range responseColumns[op.Call.Result] {
		if found, want := column(columns, wanted), responseTypes[wanted]; found == nil {
			lacking = append(lacking, wanted)
		} else if !want.families.Has(familyOf(found.Type.Base())) {
			c.Error(&op.Call, diag.ReturnType, "%s returns %s as %s, not %s", name, wanted, found.Type.Display, want.usual).Fix(mend)
		}
	}
	if lacking != nil {
		c.Error(&op.Call, diag.ReturnType, "%s returns %s, which lacks %s", name, fn.Returns.Display, strings.Join(lacking, ", ")).Fix(mend)
	}
	if t := op.Returns; t != "" && t != "Boolean" && t != "JSON" && c.index.Types[string(t)] == nil {
		c.Error(&op.Returns, diag.WrongKind, "the entity of %s, whose function returns mutation_response, cannot be %s", op.Name, t).
			Fix("return an object type, JSON or Boolean; for several entities, declare a type with a list field such as items")
		op.Returns = ""
	}
}
