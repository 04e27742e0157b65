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
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
)

// Document is an OpenAPI document without its version and its server, whose URL depends on where the handler is
// mounted. [Document.At] completes it.
type Document []byte

// At returns the complete document as JSON, for routes below the given base path.
func (d Document) At(path string) []byte {
	return append([]byte(`{"openapi":"3.1.0","servers":[{"url":`+input.Marshal(cmp.Or(path, "/"))+`}],`), d[1:]...)
}

type object = map[string]any

// A describer builds a document. schemas collects the components that the document refers to.
type describer struct {
	*surface.API
	schemas object
	rules   *rules.Set
}

// Describe returns the document for an API that has REST enabled. The same artifact always gives the same bytes.
func Describe(api *surface.API) Document {
	validation, _ := rules.Compile(api.Declared) // an artifact is written only if its rules have no problems
	d, paths := &describer{api, object{}, validation}, map[string]object{}
	// OpenAPI forbids paths that differ only in the names of their placeholders, so the first spelling is used for all.
	pathByShape := map[string]string{}
	for _, r := range api.Declared.Policy.REST.Routes {
		path := cmp.Or(pathByShape[r.Shape()], r.Path)
		pathByShape[r.Shape()] = path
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
	text, _ := json.Marshal(doc) // It cannot fail on strings and the SDL's literals.
	return text
}

func content(schema object) object { return object{"application/json": object{"schema": schema}} }

// operation describes a route. placeholders are the names that the document uses for the route's placeholders.
func (d *describer) operation(r *artifact.Route, placeholders []string) object {
	c, inPath := d.CallOf(r), artifact.Placeholders(r.Path)
	var parameters []object
	for i, name := range inPath {
		schema := withRules(d.named(d.Def(d.TypeAt(c, name)), true), d.rulesAt(c, name))
		parameters = append(parameters, object{"name": placeholders[i], "in": "path", "required": true, "schema": schema})
	}
	op := annotate(object{"operationId": c.Name, "responses": d.responses(r, c), "tags": artifact.Segments(r.Path)[:1]}, c.Description, c.Directives)
	if c.IsMutation() && surface.Find(d.Queries, c.Name) != nil {
		op["operationId"] = "mutation." + c.Name
	}

	body := d.arguments(c, inPath)
	required, _ := body["required"].([]string)
	if r.HasBody() {
		// A POST needs a JSON Content-Type even if it has no arguments, so that an HTML form cannot send one.
		op["requestBody"] = object{"required": true, "content": content(body)}
	} else {
		for _, arg := range c.Args {
			if !slices.Contains(inPath, arg.Name) {
				parameters = append(parameters, d.parameter(arg, d.rulesAt(c, arg.Name), body["properties"].(object)[arg.Name].(object), slices.Contains(required, arg.Name)))
			}
		}
	}
	if !d.Def(c.Result).IsLeafType() {
		parameters = append(parameters, object{"name": c.FieldsParameter(), "in": "query", "schema": typed("string"),
			"description": "The fields to send, as in id,author.name. * stands for the default: every field that the caller may read, except relationships."})
	}
	if !c.IsMutation() {
		parameters = append(parameters, header("Fraiseql-Read-After", "The value of this header in a mutation's response. It makes the read see that write, even on a replica."))
	} else if d.Declared.Policy.IdempotencyTTLMS > 0 {
		parameters = append(parameters, header("Idempotency-Key", "A mutation that is repeated with the same key takes effect only once."))
	}
	op["parameters"] = append([]object{}, parameters...)
	return op
}

func header(name, description string) object {
	return object{"name": name, "in": "header", "description": description, "schema": typed("string")}
}

// arguments returns the schema of a call's arguments as one object. Those that are in the path are optional in it.
func (d *describer) arguments(c *surface.Call, inPath []string) object {
	given, inlined := slices.Clone(inPath), object{}
	for _, arg := range c.Args {
		var inner []string
		for _, name := range inPath {
			if field, ok := strings.CutPrefix(name, arg.Name+"."); ok {
				inner = append(inner, field)
			}
		}
		if inner != nil {
			schema := d.input(surface.AsArguments(d.Def(arg.Type).Fields), d.declaredFields(arg.Type.Name()), inner)
			inlined[arg.Name] = schema
			if schema["required"] == nil {
				given = append(given, arg.Name)
			}
		}
	}
	schema := d.input(c.Args, declaredArguments(c), given)
	maps.Copy(schema["properties"].(object), inlined)
	return schema
}

// parameter describes an argument in the query string. An object or a nested list is sent as JSON, with the schema
// asJSON.
func (d *describer) parameter(arg *ast.ArgumentDefinition, checks *rules.Value, asJSON object, required bool) object {
	p := annotate(object{"name": arg.Name, "in": "query", "required": required}, arg.Description, arg.Directives)
	def := d.Def(arg.Type)
	if !def.IsLeafType() || d.TakesJSON(def) || arg.Type.Elem != nil && arg.Type.Elem.Elem != nil {
		p["content"] = content(asJSON)
		return p
	}
	schema := d.named(def, true) // Plain text cannot express null.
	if arg.Type.Elem != nil {
		schema = list(schema)
	}
	p["schema"] = withRules(withDefault(schema, arg.DefaultValue), checks)
	return p
}

func (d *describer) responses(r *artifact.Route, c *surface.Call) object {
	responses := object{"default": object{"$ref": "#/components/responses/Failure"}}
	result := *c.Result
	result.NonNull = result.NonNull || c.FindsOne()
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
		if !op.HasPayload() { // Only a payload can report that there was nothing to do.
			delete(responses, "200")
		}
	}
	if slices.ContainsFunc(op.Args, func(arg *artifact.Field) bool { return d.rules.Of(arg) != nil }) {
		responses["422"] = object{"description": "It failed. If the input broke its rules, errors has each failure.", "content": content(d.failure(nil))}
	}
	if c.ResultCanFail() && !d.Def(c.Result).IsLeafType() {
		responses["422"] = object{"description": "It failed. If the function's result reported that, entity holds the result.", "content": content(d.failure(object{"entity": entity}))}
	}
	d.addTypedErrors(responses, c)
	return responses
}
