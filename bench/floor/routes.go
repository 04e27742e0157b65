package main

import (
	"bytes"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"
)

// A route is one statement and the JSON around its rows. Each selected leaf is a column, and data#>'{}' under OFFSET 0
// decompresses data once a row rather than once a column.
type route struct {
	sql         string
	params      func(*http.Request) [][]byte // nil for none
	open, close string
	row         []string // the text before, between and after the columns
	comments    bool     // the last column is a whole array of comments, to be projected here
}

func template(row string) []string { return strings.Split(row, "?") }

var routes = map[string]*route{
	"/W1": {
		sql: `SELECT data->'id', data->'title', data->'content', data->'author'->'id', data->'author'->'name'
			FROM (SELECT data#>'{}' AS data FROM tv_post WHERE id = $1 OFFSET 0) s`,
		params: postID,
		open:   `{"data":{"post":`, close: `}}`,
		row: template(`{"id":?,"title":?,"content":?,"author":{"id":?,"name":?}}`),
	},
	"/W2": {
		sql: `SELECT data->'id', data->'title', data->'author'->'id', data->'author'->'name'
			FROM (SELECT data#>'{}' AS data FROM tv_post ORDER BY created_at DESC, id LIMIT 50 OFFSET 0) s`,
		open: `{"data":{"posts":[`, close: `]}}`,
		row: template(`{"id":?,"title":?,"author":{"id":?,"name":?}}`),
	},
	"/W3": {
		sql: `SELECT data->'id', data->'title', data->'author'->'id', data->'author'->'name', data->'comments'
			FROM (SELECT data#>'{}' AS data FROM tv_post ORDER BY created_at DESC, id LIMIT 20 OFFSET 0) s`,
		open: `{"data":{"posts":[`, close: `]}}`,
		row:      template(`{"id":?,"title":?,"author":{"id":?,"name":?},"comments":[?]}`),
		comments: true,
	},
	// W4 is one autocommit statement. Unlike a gateway, the floor cannot roll back on a failure status.
	"/W4": {
		sql: `SELECT status, entity->'id', entity->'title', entity->'author'->'id', entity->'author'->'name',
				cascade#>'{updated,0,__typename}', cascade#>'{updated,0,id}', cascade#>'{updated,0,operation}',
				cascade#>'{updated,0,entity,id}', cascade#>'{updated,0,entity,title}',
				cascade#>'{updated,1,__typename}', cascade#>'{updated,1,id}', cascade#>'{updated,1,operation}',
				cascade#>'{updated,1,entity,id}', cascade#>'{updated,1,entity,post_count}'
			FROM fn_create_post($1, $2, $3) WHERE status = 'success'`,
		params: postInput,
		open:   `{"data":{"createPost":`, close: `}}`,
		row: template(`{"status":"?","post":{"id":?,"title":?,"author":{"id":?,"name":?}},"cascade":{"updated":[` +
			`{"typename":?,"id":?,"operation":?,"entity":{"id":?,"title":?}},` +
			`{"typename":?,"id":?,"operation":?,"entity":{"id":?,"postCount":?}}]}}`),
	},
}

func postID(r *http.Request) [][]byte {
	return [][]byte{[]byte(strings.TrimPrefix(r.URL.RawQuery, "id="))}
}

// postInput does not validate the body. PostgreSQL rejects the parameters if it is truncated or lacks a field.
func postInput(r *http.Request) [][]byte {
	buf := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buf)
	buf.Reset()
	_, _ = buf.ReadFrom(r.Body)
	input := gjson.Parse(unsafeString(buf.Bytes()))
	return [][]byte{[]byte(input.Get("title").Str), []byte(input.Get("content").Str), []byte(input.Get("authorId").Str)}
}
