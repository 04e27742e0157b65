package shape

import (
	"encoding/binary"
	"encoding/json"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file decodes constants from PostgreSQL's storage formats, which stay the same across versions for the sake of pg_upgrade.
// Asking the server to decode them would mean sending it bytes that could raise an error in the caller's transaction.

// word returns the i-th 32-bit word of b, or 0 past the end.
func word(b []byte, i int) uint32 {
	if i >= len(b)/4 {
		return 0
	}
	return binary.LittleEndian.Uint32(b[4*i:])
}

func align(offset int) int { return (offset + 3) &^ 3 }

func isEmptyArray(body []byte) bool { return len(body) >= 4 && word(body, 0) == 0 }

// textArray decodes a text[] of at most one dimension and without NULLs.
func textArray(datum []byte) ([]string, bool) {
	const header = 5 * 4 // dimensions, offset past a NULL bitmap, element type, length, lower bound
	body, ok := nodetree.Varlena(datum)
	if !ok || isEmptyArray(body) {
		return nil, ok
	}
	if len(body) < header || word(body, 0) != 1 || word(body, 1) != 0 {
		return nil, false
	}
	var list []string
	rest := body[header:]
	for range word(body, 3) {
		size := int(word(rest, 0) >> 2)
		text, ok := nodetree.Varlena(rest[:min(size, len(rest))])
		if !ok {
			return nil, false
		}
		list, rest = append(list, string(text)), rest[min(align(size), len(rest)):]
	}
	return list, true
}

// The layout of a container's header and of its entries, from the server's jsonb.h.
const (
	jsonbSize   = 0x0FFFFFFF
	jsonbScalar = 0x10000000
	jsonbObject = 0x20000000

	entryType      = 0x70000000
	entryHasEnd    = 0x80000000
	entryString    = 0x00000000
	entryNumber    = 0x10000000
	entryFalse     = 0x20000000
	entryTrue      = 0x30000000
	entryNull      = 0x40000000
	entryContainer = 0x50000000
)

// jsonbOutline renders a jsonb container as JSON, with 0 for every number.
func jsonbOutline(container []byte) (string, bool) {
	header := word(container, 0)
	count := int(header & jsonbSize)
	if header&jsonbObject == 0 {
		items, ok := jsonbEntries(container, count)
		if header&jsonbScalar != 0 {
			return strings.Join(items, ""), ok && count == 1
		}
		return "[" + strings.Join(items, ",") + "]", ok
	}
	items, ok := jsonbEntries(container, 2*count) // all keys, then all values
	if !ok {
		return "", false
	}
	for i := range count {
		if word(container, 1+i)&entryType != entryString {
			return "", false
		}
		items[i] += ":" + items[count+i]
	}
	return "{" + strings.Join(items[:count], ",") + "}", true
}

// jsonbEntries renders each of the count entries of a container.
func jsonbEntries(container []byte, count int) ([]string, bool) {
	if count >= len(container)/4 {
		return nil, false
	}
	data, items, start := container[4+4*count:], make([]string, count), 0
	for i := range items {
		entry := word(container, 1+i)
		end := int(entry & jsonbSize)
		if entry&entryHasEnd == 0 {
			end += start
		}
		if end < start || end > len(data) {
			return nil, false
		}
		ok := true
		switch entry & entryType {
		case entryString:
			quoted, _ := json.Marshal(string(data[start:end]))
			items[i] = string(quoted)
		case entryNumber:
			items[i] = "0"
		case entryFalse:
			items[i] = "false"
		case entryTrue:
			items[i] = "true"
		case entryNull:
			items[i] = "null"
		case entryContainer:
			items[i], ok = jsonbOutline(data[min(align(start), end):end])
		default:
			ok = false
		}
		if !ok {
			return nil, false
		}
		start = end
	}
	return items, true
}
