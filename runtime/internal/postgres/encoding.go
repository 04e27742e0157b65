package postgres

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file adapts a caller's settings to a database whose encoding is not UTF-8.
//
// PostgreSQL rejects a character that the encoding lacks, both in a setting and as an escape in JSON. One such
// character in a token, say in the user's name, would lock that user out. Dropping the claim or substituting a question
// mark could make two callers equal. So each such character, and DEL itself, is written as DEL followed by six
// hexadecimal digits. Different values stay different, and JSON stays valid.

const escapeMark = '\x7f'

// A charset caches whether the database's encoding lacks a character. Its keys are runes, and its values are bools.
type charset struct{ lacks sync.Map }

// lackingSQL takes a list of characters, each as its UTF-8 bytes in hexadecimal. It returns those that do not survive
// conversion to the database's encoding and back.
const lackingSQL = `
DO $$
DECLARE
  utf8 pg_catalog.text;
  lacking pg_catalog.text := '';
BEGIN
  FOREACH utf8 IN ARRAY '{%s}'::pg_catalog.text[] LOOP
    BEGIN
      IF pg_catalog.encode(pg_catalog.convert_to(pg_catalog.convert_from(pg_catalog.decode(utf8, 'hex'), 'UTF8'), 'UTF8'), 'hex') <> utf8 THEN
        RAISE untranslatable_character;
      END IF;
    EXCEPTION WHEN untranslatable_character THEN
      lacking := lacking || ' ' || utf8;
    END;
  END LOOP;
  PERFORM pg_catalog.set_config('fraiseql.lacking', lacking, true);
END $$;
SELECT pg_catalog.current_setting('fraiseql.lacking')`

// escapeCaller sets c.caller to a copy of the session's caller that the database's encoding can represent. It takes a
// round trip only if the settings contain characters that have not been checked before.
func (c *Conn) escapeCaller(ctx context.Context) error {
	if !c.state.limitedCharset {
		return nil
	}
	if err := c.learnCharacters(ctx); err != nil {
		return fmt.Errorf("asking which characters the database's encoding has: %w", err)
	}
	// Claims reach the database only as settings. They are escaped too so that redactClaims recognizes them in errors.
	escaped := request.Caller{Role: c.session.Role, Claims: c.db.charset.escape(c.session.Claims), Settings: map[string]string{}}
	for name, value := range c.session.Settings {
		escaped.Settings[name] = c.db.charset.escape(value)
	}
	c.caller = &escaped
	return nil
}

// Escape spells the characters of the caller's claims and settings as they are in the transaction, in text that repeats some of them.
func (c *Conn) Escape(text string) string {
	if !c.state.limitedCharset {
		return text
	}
	return c.db.charset.escape(text)
}

// learnCharacters asks the database about each character in the session's settings that is not yet in the charset.
func (c *Conn) learnCharacters(ctx context.Context) error {
	unknown := map[string]rune{} // keyed by their UTF-8 bytes in hexadecimal
	for _, value := range c.session.Settings {
		for _, r := range value {
			if r < utf8.RuneSelf {
				continue
			}
			if _, known := c.db.charset.lacks.Load(r); !known {
				unknown[fmt.Sprintf("%x", string(r))] = r
			}
		}
	}
	if len(unknown) == 0 {
		return nil
	}
	// Ignore cancellation, which would close a connection that may belong to the embedding program.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	list := strings.Join(slices.Collect(maps.Keys(unknown)), ",")
	results, err := c.conn.PgConn().Exec(ctx, fmt.Sprintf(lackingSQL, list)).ReadAll()
	if err != nil {
		return err
	}
	lacking := strings.Fields(string(results[1].Rows[0][0]))
	for bytes, r := range unknown {
		c.db.charset.lacks.Store(r, slices.Contains(lacking, bytes))
	}
	return nil
}

func (cs *charset) escape(value string) string {
	needsEscape := func(r rune) bool {
		if r < utf8.RuneSelf {
			return r == escapeMark
		}
		lacks, _ := cs.lacks.Load(r)
		return lacks == true
	}
	if !strings.ContainsFunc(value, needsEscape) || !utf8.ValidString(value) { // invalid UTF-8 is left for PostgreSQL to reject
		return value
	}
	var escaped strings.Builder
	for _, r := range value {
		if needsEscape(r) {
			fmt.Fprintf(&escaped, "%c%06x", escapeMark, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
