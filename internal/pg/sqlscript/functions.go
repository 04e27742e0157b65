package sqlscript

// A Function is a CREATE FUNCTION or CREATE PROCEDURE statement.
type Function struct {
	Schema, Name string // Schema is empty if the statement gives none
	Body         string // the string after AS; empty for a SQL-standard body
	Offset       int    // where the statement starts in the script, in bytes
	// BodyStart and BodyEnd are the offsets in the script of the string after AS, with its quotes.
	BodyStart, BodyEnd int
}

// Functions returns the statements of the script that create a function or a procedure, in order.
func (s Script) Functions() []Function {
	var functions []Function
	for _, st := range split(s.SQL) {
		if !st.startsWith("create") {
			continue
		}
		if f, ok := st.function(); ok {
			functions = append(functions, f)
		}
	}
	return functions
}

// function reads a statement that starts with CREATE, and reports false if it creates no function or procedure.
func (s Statement) function() (f Function, ok bool) {
	f.Offset = s.offset
	var tokens Tokens
	text := scanner{src: s.text}
	for f.BodyEnd == 0 && text.skipBlanks() {
		start := text.pos
		token := text.token()
		if token.Kind == String && tokens.Is(len(tokens)-1, "as") {
			f.Body, f.BodyStart, f.BodyEnd = token.Text, s.offset+start, s.offset+text.pos
		}
		tokens = append(tokens, token)
	}

	kind := 1
	if tokens.Match(kind, "or", "replace") {
		kind += 2
	}
	name, _ := tokens.DottedName(kind + 1)
	if !tokens.Is(kind, "function", "procedure") || name == nil {
		return f, false
	}
	f.Name = name[len(name)-1]
	if len(name) > 1 {
		f.Schema = name[len(name)-2]
	}
	return f, true
}
