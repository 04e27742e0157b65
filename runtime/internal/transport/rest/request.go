package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphql"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// Decode reads a call's arguments from the path, and from either the body or the URL's parameters.
func (route *Route) Decode(w http.ResponseWriter, r *http.Request, segments []string) (*translate.Request, *request.Refusal) {
	limit := route.api.Declared.Policy.Limits.MaxBodyBytes
	if len(r.URL.Path)+len(r.URL.RawQuery) > limit {
		return nil, request.TooLarge(http.StatusRequestURITooLong, limit)
	}
	var body []byte
	var refusal *request.Refusal
	if route.HasBody() {
		body, refusal = graphql.ReadBody(w, r, limit)
	} else if hasBody(r) {
		refusal = request.Malformed("%s takes its arguments in the URL, and no body", route.Method)
	}
	if refusal != nil {
		return nil, refusal
	}
	req, err := route.decode(segments, r.URL.RawQuery, body)
	if err != nil {
		return nil, request.Malformed("%v", err)
	}
	return req, nil
}

// hasBody reports whether a request's body has at least one byte, which it consumes.
func hasBody(r *http.Request) bool {
	if r.Body == nil {
		return false
	}
	n, _ := r.Body.Read(make([]byte, 1))
	return n > 0
}

// decode is Decode once the body has been read.
func (route *Route) decode(segments []string, query string, body []byte) (*translate.Request, error) {
	req, args := &translate.Request{Call: route.call}, &value{}
	if err := route.readBody(args, body); err != nil {
		return nil, err
	}
	if err := route.readQuery(req, args, query); err != nil {
		return nil, err
	}
	for i, pattern := range route.segments {
		if name := artifact.Placeholder(pattern); name != "" {
			if err := route.readSegment(args, name, segments[i]); err != nil {
				return nil, err
			}
		}
	}
	for _, arg := range route.call.Args {
		if given := args.members[arg.Name]; given != nil && input.IsSort(route.api.Def(arg.Type)) {
			given.separateSortKeys()
		}
	}
	req.Variables = input.Marshal(args.toInput())
	if req.Fields != nil {
		// Locate needs the entity's key, whatever else the client selects.
		for _, key := range artifact.Placeholders(route.Location) {
			if route.api.Def(route.call.Result).Fields.ForName(key) != nil {
				req.Fields = append(req.Fields, []string{key})
			}
		}
	}
	return req, nil
}

// readBody adds each member of a JSON body to args.
func (route *Route) readBody(args *value, body []byte) error {
	if len(bytes.TrimSpace(body)) == 0 {
		return nil
	}
	if !json.Valid(body) {
		return fmt.Errorf("the body is not JSON: %w", json.Unmarshal(body, new(json.RawMessage)))
	}
	object := gjson.ParseBytes(body)
	if !object.IsObject() {
		return errors.New("the body must be one JSON object, of the arguments")
	}
	for key, given := range object.ForEach {
		if route.call.Args.ForName(key.Str) == nil {
			return route.unknownArgument(key.Str)
		}
		if err := args.member(key.Str).set(given.Raw); err != nil {
			return fmt.Errorf("%s %w", key.Str, err)
		}
	}
	return nil
}

// unknownArgument returns the error for a name that is not an argument. GraphQL would silently ignore it, as an unused
// variable.
func (route *Route) unknownArgument(name string) error {
	for _, arg := range route.call.Args {
		if route.api.TypeAt(route.call, arg.Name+"."+name) != nil && !route.api.Declared.Policy.Requests.NoIntrospection {
			return fmt.Errorf("%s has no argument %s; it belongs inside %s", route.Name, input.Quote(name), arg.Name)
		}
	}
	suggestion := translate.Suggest(route.api, name, route.call.Args, func(arg *ast.ArgumentDefinition) string { return arg.Name })
	return fmt.Errorf("%s has no argument %s%s", route.Name, input.Quote(name), suggestion)
}

// readQuery reads the URL's parameters into args, and the selection into req. It does not use url.ParseQuery, which would
// lose the order that orderBy depends on.
func (route *Route) readQuery(req *translate.Request, args *value, query string) error {
	const maxParameters = 10_000 // the limit of url.ParseQuery
	if strings.Count(query, "&") >= maxParameters {
		return fmt.Errorf("the URL has more than %d parameters", maxParameters)
	}
	position := 0
	for pair := range strings.SplitSeq(query, "&") {
		position++
		sentName, given, _ := strings.Cut(pair, "=")
		name, badName := url.QueryUnescape(sentName)
		given, badValue := url.QueryUnescape(given)
		switch {
		case pair == "":
		case badName != nil || badValue != nil:
			return fmt.Errorf("the parameter %s cannot be read; write %% as %%25", input.Quote(sentName))
		case !utf8.ValidString(name) || !utf8.ValidString(given):
			return errors.New("the URL's parameters are not UTF-8")
		case name == route.call.FieldsParameter():
			for path := range strings.SplitSeq(given, ",") {
				steps := strings.SplitN(strings.TrimSpace(path), ".", route.api.Declared.Policy.Limits.MaxDepth+1)
				req.Fields = append(req.Fields, steps)
				if slices.Contains(steps, "") || len(req.Fields) > maxParameters {
					return fmt.Errorf("%s must be up to %d names with commas between them, as in id,author.name", name, maxParameters)
				}
			}
		case route.HasBody():
			return fmt.Errorf("%s takes its arguments in the body, and not as %s in the URL", route.Method, input.Quote(name))
		default:
			if err := route.readParameter(args, name, given, position); err != nil {
				return err
			}
		}
	}
	return nil
}

// readSegment sets the argument, or the field of one, that a placeholder names. The body or the URL's parameters may repeat
// the same value, because clients often send back what they have read.
func (route *Route) readSegment(args *value, name, given string) error {
	if !utf8.ValidString(given) {
		return errors.New("the path is not UTF-8")
	}
	at := args
	for step := range strings.SplitSeq(name, ".") {
		if err := at.open(); err != nil {
			return fmt.Errorf("the path gives %s, but the value that should contain it %w", name, err)
		}
		at = at.member(step)
	}
	if at.json != "" && text(gjson.Parse(at.json)) != given {
		return fmt.Errorf("%s has one value in the path, and another elsewhere in the request", name)
	}
	at.json = leaf(route.api, route.api.TypeAt(route.call, name).Name(), given)
	return nil
}
