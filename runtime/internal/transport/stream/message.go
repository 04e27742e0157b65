package stream

import (
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const maxID = 256 // bytes, since each message repeats it

// A message is one that a client may send.
type message struct {
	kind    string
	id      string
	payload gjson.Result
	bytes   int // of it all, which any part keeps alive
}

// parse returns errors that fit a close frame.
func parse(text []byte) (message, error) {
	if !utf8.Valid(text) || !json.Valid(text) {
		return message{}, errors.New("a message is not JSON")
	}
	object := gjson.ParseBytes(text)
	m := message{kind: object.Get("type").Str, id: object.Get("id").Str, payload: object.Get("payload"), bytes: len(text)}
	switch m.kind {
	case "subscribe", "complete":
		if m.id == "" || len(m.id) > maxID {
			return m, errors.New("an id must be a string of 1 to 256 bytes")
		}
	case "connection_init", "ping", "pong":
	default:
		return m, errors.New("a message's type is not one that a client sends in graphql-transport-ws")
	}
	if !m.payload.IsObject() && (m.payload.Type != gjson.Null || m.kind == "subscribe") {
		return m, errors.New("a payload must be an object")
	}
	return m, nil
}

// authorization finds that header in connection_init's payload, or under its headers, where clients of Hasura have it. No
// other is taken from there, since a proxy could not have removed it.
func authorization(payload gjson.Result) (values []string) {
	for _, object := range []gjson.Result{payload, payload.Get("headers")} {
		for name, value := range object.ForEach {
			if strings.EqualFold(name.Str, "Authorization") && value.Type != gjson.Null {
				values = append(values, value.Str)
			}
		}
	}
	return values
}

// frame returns a message of the server's. id and payload may be empty.
func frame(kind, id string, payload []byte) []byte {
	return appendFrame(make([]byte, 0, len(payload)+len(id)+48), kind, id, payload)
}

func appendFrame(out []byte, kind, id string, payload []byte) []byte {
	out = append(append(append(out, `{"type":"`...), kind...), '"')
	if id != "" {
		out = gjson.AppendJSONString(append(out, `,"id":`...), id)
	}
	if len(payload) > 0 {
		out = append(append(out, `,"payload":`...), payload...)
	}
	return append(out, '}')
}

func failure(id string, errs ...*request.Error) []byte {
	payload, _ := json.Marshal(errs) // what a program adds to an error has been checked
	return frame("error", id, payload)
}
