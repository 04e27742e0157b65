package rest

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// A value is a JSON value that is assembled from the parts of a request. It has either its JSON text, or items, or members.
type value struct {
	json    string
	items   []*value
	names   []string // of the members, in the order that they were given
	members map[string]*value

	position int // of the URL parameter that gave the text, counted from 1
}

var errTwice = errors.New("is given twice, or both whole and in parts")

// set gives the value its JSON text. It fails if the value has any content already.
func (v *value) set(json string) error {
	if v.json != "" || v.items != nil || v.names != nil {
		return errTwice
	}
	v.json = json
	return nil
}

// member returns the named member, which it adds if necessary.
func (v *value) member(name string) *value {
	if v.members == nil {
		v.members = map[string]*value{}
	}
	if v.members[name] == nil {
		v.members[name] = &value{}
		v.names = append(v.names, name)
	}
	return v.members[name]
}

// open splits an object's JSON text into members, so that another can be added.
func (v *value) open() error {
	if v.json == "" {
		return nil
	}
	object := gjson.Parse(v.json)
	v.json = ""
	if !object.IsObject() {
		return errors.New("is not an object")
	}
	for key, member := range object.ForEach {
		if v.member(key.Str).set(member.Raw) != nil {
			return fmt.Errorf("has %s twice", input.Quote(key.Str))
		}
	}
	return nil
}

// toInput returns the value in a form that [input.Marshal] accepts. A value with no content is an empty object.
func (v *value) toInput() any {
	switch {
	case v.json != "":
		return input.JSON(v.json)
	case v.items != nil:
		var items []any
		for _, item := range v.items {
			items = append(items, item.toInput())
		}
		return items
	}
	var object input.Object
	for _, name := range v.names {
		object.Add(name, v.members[name].toInput())
	}
	return object
}

// readParameter adds a URL parameter such as where[title][_eq]=x to args. The GraphQL type at that path decides how the text
// is read.
func (route *Route) readParameter(args *value, name, given string, position int) error {
	head, _, _ := strings.Cut(name, "[")
	arg := route.call.Args.ForName(head)
	if arg == nil {
		return route.unknownArgument(head)
	}
	c := cursor{route.api, args.member(head), arg.Type}
	if err := c.fill(name[len(head):], given); err != nil {
		return fmt.Errorf("the parameter %s %w", input.Quote(name), err)
	}
	c.position = position
	return nil
}

// A cursor is a position inside an argument: the value there, and its GraphQL type.
type cursor struct {
	api *surface.API
	*value
	t *ast.Type
}

// fill follows steps such as [title][_eq], and sets the value at their end from the given text.
func (c *cursor) fill(steps, given string) error {
	for depth := 0; steps != ""; depth++ {
		step, rest, closed := strings.Cut(steps[1:], "]")
		switch {
		case steps[0] != '[' || !closed:
			return errors.New("must have the form of where[title][_eq]")
		case depth == input.MaxDepth:
			return fmt.Errorf("nests more than %d levels deep", input.MaxDepth)
		}
		if err := c.enter(step); err != nil {
			return err
		}
		steps = rest
	}

	def := c.api.Def(c.t)
	isText := def.IsLeafType() && !c.api.TakesJSON(def)
	switch {
	case isText && c.t.Elem == nil:
		return c.set(leaf(c.api, def.Name, given))
	case isText && c.t.Elem.Elem == nil: // each repetition of the parameter adds an item
		return c.fill("[]", given)
	case !json.Valid([]byte(given)):
		return fmt.Errorf("is of the type %s, so give it as JSON, or its parts in brackets", c.t)
	}
	return c.set(given)
}

// enter moves to a field of an input object, or to an item of a list. The empty step adds an item.
func (c *cursor) enter(step string) error {
	if c.json != "" {
		return errTwice
	}
	def := c.api.Def(c.t)
	if c.t.Elem == nil {
		f := def.Fields.ForName(step)
		if f == nil {
			suggestion := translate.Suggest(c.api, step, def.Fields, func(f *ast.FieldDefinition) string { return f.Name })
			return fmt.Errorf("is wrong: %s has no field %s%s", def.Name, input.Quote(step), suggestion)
		}
		c.value, c.t = c.member(step), f.Type
		return nil
	}

	index, err := strconv.Atoi(step)
	switch {
	case step == "":
		index, err = len(c.items), nil
	case index < 0 || index > len(c.items):
		return errors.New("skips an item; count them from 0")
	}
	if index == len(c.items) {
		c.items = append(c.items, &value{})
	}
	c.value, c.t = c.items[index], c.t.Elem
	if err != nil { // the step is not an index: as in GraphQL, a single item can stand for a list
		return c.enter(step)
	}
	return nil
}

// leaf converts text to the JSON of a scalar or an enum. Text that does not fit the type stays a string, which input
// coercion then refuses.
func leaf(api *surface.API, typename, given string) string {
	switch api.Scalar(typename).JSON {
	case scalar.JSONInteger, scalar.JSONNumber:
		if scalar.IsDecimal(given) {
			return given
		}
	case scalar.JSONBoolean:
		if given == "true" || given == "false" {
			return given
		}
	}
	return input.Marshal(given)
}
