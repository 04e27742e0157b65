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

// A value is JSON that is put together from parts. It has its text, or items, or else members.
type value struct {
	json    string
	items   []*value
	names   []string // in the order given
	members map[string]*value

	position int // among the URL's parameters, of the one that gave its text
}

var errTwice = errors.New("is given twice, or both whole and in parts")

func (v *value) set(json string) error {
	if v.json != "" || v.items != nil || v.names != nil {
		return errTwice
	}
	v.json = json
	return nil
}

func (v *value) member(name string) *value {
	if v.members == nil {
		v.members = map[string]*value{}
	}
	if v.members[name] == nil {
		v.members[name], v.names = &value{}, append(v.names, name)
	}
	return v.members[name]
}

// open takes an object's text apart, so that a member can be added.
func (v *value) open() error {
	if v.json == "" {
		return nil
	}
	object := gjson.Parse(v.json)
	v.json = ""
	if !object.IsObject() {
		return errors.New("is no object")
	}
	for key, member := range object.ForEach {
		if v.member(key.Str).set(member.Raw) != nil {
			return fmt.Errorf("has %s twice", input.Quote(key.Str))
		}
	}
	return nil
}

func (v *value) append(dst []byte) []byte {
	switch {
	case v.json != "":
		return append(dst, v.json...)
	case v.items != nil:
		for i, item := range v.items {
			dst = item.append(append(dst, "[,"[min(i, 1)]))
		}
		return append(dst, ']')
	case v.names == nil:
		return append(dst, "{}"...)
	}
	for i, name := range v.names {
		dst = append(append(append(dst, "{,"[min(i, 1)]), input.Marshal(name)...), ':')
		dst = v.members[name].append(dst)
	}
	return append(dst, '}')
}

// readParameter puts a parameter such as where[title][_eq] in its place. The type there says how its text is read.
func (route *Route) readParameter(args *value, name, given string, position int) error {
	head, _, _ := strings.Cut(name, "[")
	arg := route.call.Args.ForName(head)
	if arg == nil {
		return route.unknown(head)
	}
	p := place{route.api, args.member(head), arg.Type}
	if err := p.fill(name[len(head):], given); err != nil {
		return fmt.Errorf("the parameter %s %w", input.Quote(name), err)
	}
	p.position = position
	return nil
}

type place struct {
	api *surface.API
	*value
	t *ast.Type
}

func (p *place) fill(steps, given string) error {
	for depth := 0; steps != ""; depth++ {
		step, rest, closed := strings.Cut(steps[1:], "]")
		switch {
		case steps[0] != '[' || !closed:
			return errors.New("must have the form of where[title][_eq]")
		case depth == input.MaxDepth:
			return fmt.Errorf("nests more than %d levels deep", input.MaxDepth)
		}
		if err := p.enter(step); err != nil {
			return err
		}
		steps = rest
	}

	def := p.api.Def(p.t)
	switch isText := def.IsLeafType() && !p.api.TakesJSON(def); {
	case isText && p.t.Elem == nil:
		return p.set(leaf(p.api, def.Name, given))
	case isText && p.t.Elem.Elem == nil: // each time that it is given is an item
		return p.fill("[]", given)
	case !json.Valid([]byte(given)):
		return fmt.Errorf("is of the type %s, so give it as JSON, or its parts in brackets", p.t)
	}
	return p.set(given)
}

func (p *place) enter(step string) error {
	if p.json != "" {
		return errTwice
	}
	def := p.api.Def(p.t)
	if p.t.Elem == nil {
		f := def.Fields.ForName(step)
		if f == nil {
			var known []string
			for _, f := range def.Fields {
				known = append(known, f.Name)
			}
			return fmt.Errorf("is wrong: %s has no field %s%s", def.Name, input.Quote(step), translate.Suggest(p.api, step, known))
		}
		p.value, p.t = p.member(step), f.Type
		return nil
	}

	index, err := strconv.Atoi(step)
	switch {
	case step == "":
		index, err = len(p.items), nil
	case index < 0 || index > len(p.items):
		return errors.New("skips an item; count them from 0")
	}
	if index == len(p.items) {
		p.items = append(p.items, &value{})
	}
	p.value, p.t = p.items[index], p.t.Elem
	if err != nil { // a list of one needs no index, as in GraphQL
		return p.enter(step)
	}
	return nil
}

// leaf returns text as JSON for a scalar or an enum. What does not fit stays a string, for coercion to refuse.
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
