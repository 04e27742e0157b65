package sqlscript

// Tokens divides SQL or PL/pgSQL into words, quoted names, strings with their quotes, and single bytes. It drops white
// space and comments.
func Tokens(text string) []string {
	var tokens []string
	for s := (scanner{src: text}); s.skipBlanks(); {
		start := s.pos
		s.token()
		// A doubled quote goes on with the same name or string.
		for quote := text[start]; (quote == '\'' || quote == '"') && s.pos < len(text) && text[s.pos] == quote; {
			s.token()
		}
		tokens = append(tokens, text[start:s.pos])
	}
	return tokens
}
