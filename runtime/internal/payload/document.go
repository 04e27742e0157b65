package payload

import (
	"encoding/json"
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/scalar"
)

// A document is JSON being put together for the projector. encoding/json would scan every stored entity once more.
// An empty key adds an item to an array.
type document []byte

func (d *document) key(key string) {
	if n := len(*d); n > 0 && (*d)[n-1] != '{' && (*d)[n-1] != '[' {
		*d = append(*d, ',')
	}
	if key != "" {
		*d = append(scalar.AppendQuoted(*d, key), ':')
	}
}

func (d *document) open(key string, bracket byte) {
	d.key(key)
	*d = append(*d, bracket)
}

func (d *document) close(bracket byte) { *d = append(*d, bracket) }

// json adds nothing for empty text.
func (d *document) json(key, text string) {
	if text != "" {
		d.key(key)
		*d = append(*d, text...)
	}
}

func (d *document) text(key, text string) {
	d.key(key)
	*d = scalar.AppendQuoted(*d, text)
}

func (d *document) int(key string, n int) { d.json(key, strconv.Itoa(n)) }

func (d *document) bool(key string, b bool) { d.json(key, strconv.FormatBool(b)) }

// marshal is for strings, numbers, parsed times and JSON that has been validated, none of which can fail.
func marshal(v any) []byte {
	text, _ := json.Marshal(v)
	return text
}
