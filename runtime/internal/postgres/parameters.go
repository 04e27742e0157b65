package postgres

import "github.com/fraiseql-go/fraiseql/runtime/internal/request"

// parameters is room for one statement's at a time.
type parameters struct {
	text   []byte
	values [][]byte
}

func (p *parameters) of(s *step, id *request.Caller) [][]byte {
	if p.text == nil || cap(p.text) > 16<<10 {
		*p = parameters{text: make([]byte, 0, 1<<10)} // never nil, which would make NULL of an empty string
	}
	p.text, p.values = p.text[:0], p.values[:0]
	if s.kind == identity {
		p.addIdentity(id)
	}
	for _, arg := range s.args {
		if arg == nil {
			p.values = append(p.values, nil)
		} else {
			p.add(arg.(string))
		}
	}
	return p.values
}

func (p *parameters) add(value string) {
	start := len(p.text)
	p.text = append(p.text, value...)
	p.values = append(p.values, p.text[start:])
}
