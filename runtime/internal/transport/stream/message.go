package stream

import (
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const maxIDBytes = 256 // limited because every response repeats the id

// A message is a parsed message from a client.
type message struct {
	kind    string
	id      string
	payload gjson.Result
	bytes   int // the size of the whole message, which stays in memory while any part of it is in use
}

// parse parses a client's message. Its errors are short enough to be the reason in a close frame.
func parse(text []byte) (message, error) {
	if !utf8.Valid(text) || !json.Valid(text) {
		return message{}, errors.New("a message is not JSON")
	}
	object := gjson.ParseBytes(text)
	m := message{kind: object.Get("type").Str, id: object.Get("id").Str, payload: object.Get("payload"), bytes: len(text)}
	switch m.kind {
	case "subscribe", "complete":
		if m.id == "" || len(m.id) > maxIDBytes {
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

// authorization returns the Authorization values in the payload of connection_init, either at the top level or under
// "headers", where Hasura's clients put them. No other header is read from the payload, because that would bypass a
// proxy that strips headers.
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

// encodeMessage returns a message to send to the client. id and payload may be empty.
func encodeMessage(kind, id string, payload []byte) []byte {
	out := make([]byte, 0, len(payload)+len(id)+48)
	out = gjson.AppendJSONString(append(out, `{"type":`...), kind)
	if id != "" {
		out = gjson.AppendJSONString(append(out, `,"id":`...), id)
	}
	if len(payload) > 0 {
		out = append(append(out, `,"payload":`...), payload...)
	}
	return append(out, '}')
}

func errorMessage(id string, errs ...*request.Error) []byte {
	payload, _ := json.Marshal(errs) // cannot fail: extensions that the embedding program added have been checked
	return encodeMessage("error", id, payload)
}
