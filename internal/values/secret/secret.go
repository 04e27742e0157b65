// Package secret keeps the values of secret arguments, and signed tokens, out of what a server reports.
//
// A secret is hidden in two ways. Where a value is still in its place among the arguments, a [Redactor] leaves out that place. Once
// it has passed through PostgreSQL or the user's code, it can turn up in any message, so [Values] searches those for its text. The
// Values of a request travel down in its context.
package secret

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Mask stands in for whatever is hidden.
const Mask = "[secret]"

const (
	// shortest is the length from which a secret is also hidden inside a word. Hiding a shorter one there would give it away.
	shortest = 4
	// prefix is how much of a secret must appear for it to be hidden, since messages shorten long values.
	prefix = 16
	// maxWork limits the number of secrets times the length of a text. Beyond it the whole text is hidden.
	maxWork = 1 << 22
)

// Values are the secrets of one request. A nil *Values has none, and hides only tokens.
type Values struct {
	spellings []string // in lower case
	// whole, if it is not nil, has the spellings in place of that list. Only a text that equals one is then hidden.
	whole map[string]bool
}

type contextKey struct{}

// With returns a context that has v in addition to any secrets in ctx, which are those of an operation that is running this one.
func With(ctx context.Context, v *Values) context.Context {
	if v == nil {
		return ctx
	}
	if outer := From(ctx); outer != nil {
		v = &Values{spellings: slices.Concat(outer.spellings, v.spellings)}
	}
	return context.WithValue(ctx, contextKey{}, v)
}

// From returns the secrets in a context, or nil if it has none.
func From(ctx context.Context) *Values {
	v, _ := ctx.Value(contextKey{}).(*Values)
	return v
}

// add adds a secret, as it is and as JSON, Go and SQL would quote it.
func (v *Values) add(text string) {
	text = strings.TrimSpace(text)
	if text == "" {
		return
	}
	inner := func(quoted string) string { return quoted[1 : len(quoted)-1] }
	all := []string{text, inner(string(scalar.AppendQuoted(nil, text))), inner(strconv.Quote(text)),
		strings.ReplaceAll(text, "'", "''"), strings.ReplaceAll(text, `"`, `""`)}
	slices.Sort(all)
	for _, spelling := range slices.Compact(all) {
		v.spellings = append(v.spellings, lowerASCII(spelling))
	}
}

// token matches a JSON Web Token, or the start of one. Its header is a JSON object in base64.
var token = regexp.MustCompile(`eyJ[\w-]{8,}(\.[\w-]*){1,4}`)

// HideTokens returns text without the signed tokens in it.
func HideTokens(text string) string {
	if !strings.Contains(text, "eyJ") {
		return text
	}
	return token.ReplaceAllLiteralString(text, Mask)
}

// Hide returns text without the secrets and the signed tokens in it.
func (v *Values) Hide(text string) string {
	text = HideTokens(text)
	if v == nil || text == "" {
		return text
	}
	if v.tooManyFor(text) || v.whole != nil && v.whole[lowerASCII(strings.TrimSpace(text))] {
		return Mask
	}
	// Secrets can overlap, so all are found before any is replaced.
	lower, hidden := lowerASCII(text), make([]bool, len(text))
	for _, spelling := range v.spellings {
		markAll(hidden, lower, spelling)
	}
	var out strings.Builder
	for i := range len(text) {
		switch {
		case !hidden[i]:
			out.WriteByte(text[i])
		case i == 0 || !hidden[i-1]:
			out.WriteString(Mask)
		}
	}
	return strings.ToValidUTF8(out.String(), "")
}

func (v *Values) tooManyFor(text string) bool {
	return v != nil && len(text) > 0 && len(v.spellings) > maxWork/len(text)
}

// onlyWhole returns Values that take no longer to hide for being many.
func (v *Values) onlyWhole() *Values {
	whole := make(map[string]bool, len(v.spellings))
	for _, spelling := range v.spellings {
		whole[spelling] = true
	}
	return &Values{whole: whole}
}

// markAll sets hidden for each byte of text that belongs to a secret, or to a long enough start of one.
func markAll(hidden []bool, text, secret string) {
	start := secret[:min(len(secret), prefix)]
	for end := 0; ; {
		n := strings.Index(text[end:], start)
		if n < 0 {
			return
		}
		from := end + n
		end = from + len(start)
		for end < len(text) && end-from < len(secret) && text[end] == secret[end-from] {
			end++
		}
		inWord := from > 0 && isWordByte(text[from-1]) || end < len(text) && isWordByte(text[end])
		if len(secret) >= shortest || !inWord {
			for i := from; i < end; i++ {
				hidden[i] = true
			}
		}
	}
}

func isWordByte(c byte) bool { return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' }

// lowerASCII is strings.ToLower for ASCII alone, so that each byte keeps its index.
func lowerASCII(text string) string {
	lower := []byte(text)
	for i, c := range lower {
		if 'A' <= c && c <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	return string(lower)
}

// HideIn returns an error that can be logged. That is err itself if it has nothing to hide.
//
// A function can cut up or convert a secret before an error quotes it, and no search would find that. So for a request with
// secrets, the message is left out of those errors of PostgreSQL that quote values.
func (v *Values) HideIn(err error) error {
	if err == nil {
		return nil
	}
	text := err.Error()
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if ok && v != nil {
		quotesValues := strings.HasPrefix(pgErr.Code, pgerrcode.DataException[:2]) || pgErr.Code == pgerrcode.SyntaxError || pgErr.Routine == "exec_stmt_raise"
		if quotesValues {
			text = strings.Replace(text, pgErr.Error(), pgErr.Severity+": "+Mask+" (SQLSTATE "+pgErr.Code+")", 1)
		}
	}
	text = v.Hide(text)
	if text == err.Error() && v == nil { // otherwise its other fields, such as a detail, may have a secret
		return err
	}
	return errors.New(text)
}
