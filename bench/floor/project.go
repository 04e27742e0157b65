package main

import (
	"bytes"
	"unsafe"

	"github.com/tidwall/gjson"
)

// writeRow copies the columns as PostgreSQL printed them, since they are JSON already.
func writeRow(buf *bytes.Buffer, route *route, columns [][]byte) {
	for i, column := range columns {
		buf.WriteString(route.row[i])
		if route.comments && i == len(columns)-1 {
			writeComments(buf, unsafeString(column))
		} else {
			buf.Write(column)
		}
	}
	buf.WriteString(route.row[len(columns)])
}

func writeComments(buf *bytes.Buffer, array string) {
	open := `{"id":`
	gjson.Parse(array).ForEach(func(_, comment gjson.Result) bool {
		var id, content, author string
		comment.ForEach(func(key, value gjson.Result) bool {
			switch key.Str {
			case "id":
				id = value.Raw
			case "content":
				content = value.Raw
			case "author":
				author = value.Raw
			}
			return id == "" || content == "" || author == ""
		})
		buf.WriteString(open)
		buf.WriteString(id)
		buf.WriteString(`,"content":`)
		buf.WriteString(content)
		buf.WriteString(`,"author":{"id":`)
		buf.WriteString(gjson.Get(author, "id").Raw)
		buf.WriteString(`,"name":`)
		buf.WriteString(gjson.Get(author, "name").Raw)
		buf.WriteString(`}}`)
		open = `,{"id":`
		return true
	})
}

// unsafeString converts b without copying it. The string is valid only until b changes.
func unsafeString(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
