// Package openapi describes an artifact's REST routes in OpenAPI 3.1.
package openapi

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// Document lacks only its server, which depends on where the handler is mounted.
type Document []byte

// At returns the JSON of the document, for routes that start at a path.
func (d Document) At(path string) []byte {
	return append([]byte(`{"openapi":"3.1.0","servers":[{"url":`+input.Marshal(cmp.Or(path, "/"))+`}],`), d[1:]...)
}

type object = map[string]any

type describer struct {
	*surface.API
	schemas object
}

// Describe returns the same bytes for the same artifact.
func Describe(api *surface.API) Document {
	d, paths := &describer{api, object{}}, map[string]object{}
	spelt := map[string]string{} // OpenAPI allows one spelling of each shape of path
	for _, r := range api.Declared.Policy.REST.Routes {
		path := cmp.Or(spelt[r.Shape()], r.Path)
		spelt[r.Shape()] = path
		if paths[path] == nil {
			paths[path] = object{}
		}
		paths[path][strings.ToLower(r.Method)] = d.operation(r, artifact.Placeholders(path))
	}

	components := object{"schemas": d.schemas, "responses": object{"Failure": object{
		"description": "The request failed. A mutation has had no effect, unless the code is OUTCOME_UNKNOWN or it commits its failures.",
		"content":     content(d.failure(nil)),
	}}}
	doc := object{"info": object{"title": "REST API", "version": "1"}, "paths": paths, "components": components}
	if auth := api.Declared.Policy.Auth; auth.HasKey() {
		components["securitySchemes"] = object{"bearer": object{"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}}
		security := []object{{"bearer": []string{}}}
		if auth.AnonymousRole != "" {
			security = append(security, object{})
		}
		doc["security"] = security
	}
	text, _ := json.Marshal(doc) // only strings, and the SDL's literals
	return text
}

func content(schema object) object { return object{"application/json": object{"schema": schema}} }

// operation takes the names that the document has for the route's placeholders.
func (d *describer) operation(r *artifact.Route, placeholders []string) object {
	c, inPath := d.CallOf(r), artifact.Placeholders(r.Path)
	var parameters []object
	for i, name := range inPath {
		parameters = append(parameters, object{"name": placeholders[i], "in": "path", "required": true, "schema": d.named(d.Def(d.TypeAt(c, name)), true)})
	}
	op := annotate(object{"operationId": c.Name, "responses": d.responses(r, c), "tags": artifact.Segments(r.Path)[:1]}, c.Description, c.Directives)
	if c.IsMutation() && surface.Find(d.Queries, c.Name) != nil {
		op["operationId"] = "mutation." + c.Name
	}

	body := d.arguments(c, inPath)
	required, _ := body["required"].([]string)
	if r.HasBody() {
		// POST needs its Content-Type even with nothing to send, so that no form can make one.
		op["requestBody"] = object{"required": true, "content": content(body)}
	} else {
		for _, arg := range c.Args {
			if !slices.Contains(inPath, arg.Name) {
				parameters = append(parameters, d.parameter(arg, body["properties"].(object)[arg.Name].(object), slices.Contains(required, arg.Name)))
			}
		}
	}
	if !d.Def(c.Result).IsLeafType() {
		parameters = append(parameters, object{"name": c.FieldsParameter(), "in": "query", "schema": typed("string"),
			"description": "The fields to send, as in id,author.name. * stands for the usual ones: all that are open to the caller, without relationships."})
	}
	if !c.IsMutation() {
		parameters = append(parameters, header("Fraiseql-Read-After", "What a mutation's response gave, to read its write from a replica."))
	} else if d.Declared.Policy.IdempotencyTTLMS > 0 {
		parameters = append(parameters, header("Idempotency-Key", "A mutation takes effect once, however often it is sent with this."))
	}
	op["parameters"] = append([]object{}, parameters...)
	return op
}

func header(name, description string) object {
	return object{"name": name, "in": "header", "description": description, "schema": typed("string")}
}

// arguments returns the schema of a call's arguments, of which those in the path need not be repeated.
func (d *describer) arguments(c *surface.Call, inPath []string) object {
	var fields ast.FieldList
	for _, arg := range c.Args {
		fields = append(fields, &ast.FieldDefinition{Name: arg.Name, Description: arg.Description, Type: arg.Type, DefaultValue: arg.DefaultValue, Directives: arg.Directives})
	}
	given, inlined := slices.Clone(inPath), object{}
	for _, arg := range c.Args {
		var inner []string
		for _, name := range inPath {
			if field, ok := strings.CutPrefix(name, arg.Name+"."); ok {
				inner = append(inner, field)
			}
		}
		if inner != nil {
			schema := d.input(d.Def(arg.Type).Fields, inner)
			inlined[arg.Name] = schema
			if schema["required"] == nil {
				given = append(given, arg.Name)
			}
		}
	}
	schema := d.input(fields, given)
	maps.Copy(schema["properties"].(object), inlined)
	return schema
}

func (d *describer) parameter(arg *ast.ArgumentDefinition, asJSON object, required bool) object {
	p := annotate(object{"name": arg.Name, "in": "query", "required": required}, arg.Description, arg.Directives)
	def := d.Def(arg.Type)
	if !def.IsLeafType() || d.TakesJSON(def) || arg.Type.Elem != nil && arg.Type.Elem.Elem != nil {
		p["content"] = content(asJSON)
		return p
	}
	schema := d.named(def, true) // text has no null
	if arg.Type.Elem != nil {
		schema = list(schema)
	}
	p["schema"] = withDefault(schema, arg.DefaultValue)
	return p
}

func (d *describer) responses(r *artifact.Route, c *surface.Call) object {
	responses := object{"default": object{"$ref": "#/components/responses/Failure"}}
	result := *c.Result
	result.NonNull = result.NonNull || c.IsByID()
	if !c.IsMutation() {
		responses["200"] = object{"description": "The result.", "content": content(d.schema(&result, false))}
		return responses
	}
	op := c.Operation
	result.NonNull = false
	entity := d.schema(&result, false)
	body := content(d.success(op, entity))
	responses["200"] = object{"description": "It was committed.", "content": body}
	if op.Kind == artifact.Create {
		created := object{"description": "It was created.", "content": body}
		if r.Location != "" {
			created["headers"] = object{"Location": object{"description": "The path of the entity.", "schema": typed("string")}}
		}
		responses["201"] = created
		if !op.HasPayload() { // only a payload can say that there was nothing to do
			delete(responses, "200")
		}
	}
	if c.IsJudged() && !d.Def(c.Result).IsLeafType() {
		responses["422"] = object{"description": "It failed, which its result may be what tells.", "content": content(d.failure(entity))}
	}
	return responses
}
