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

// This file fits a caller's settings to a database whose encoding is not UTF-8.
//
// PostgreSQL refuses a character that the encoding lacks, in a setting and also as an escape in JSON, so one name in a token
// would lock its holder out. To drop the claim, or to put a question mark there, would make two callers equal. So such a
// character is written as DEL and six hexadecimal digits, as is DEL itself. That keeps different values different, and JSON valid.

const escapeMark = '\x7f'

// A repertoire remembers which characters the database's encoding lacks, of those that it has been asked about.
type repertoire struct{ lacks sync.Map }

// lackingSQL gives those of a list of characters, each as its bytes in hexadecimal, that do not survive the way to the database's encoding and back.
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

// fitted returns the connection with an identity that the database can take, or else releases it. That takes a round trip only
// for characters that the server has never seen in a setting.
func (c *Conn) fitted(ctx context.Context) (*Conn, error) {
	if !c.link.converts {
		return c, nil
	}
	if err := c.learnCharacters(ctx); err != nil {
		c.Release(ctx)
		return nil, fmt.Errorf("asking which characters the database's encoding has: %w", err)
	}
	fitted := request.Caller{Role: c.session.Role, Claims: c.db.repertoire.escape(c.session.Claims), Settings: map[string]string{}}
	for name, value := range c.session.Settings {
		fitted.Settings[name] = c.db.repertoire.escape(value)
	}
	c.identity = &fitted
	return c, nil
}

func (c *Conn) learnCharacters(ctx context.Context) error {
	unknown := map[string]rune{} // by their bytes in hexadecimal
	for _, value := range c.session.Settings {
		for _, r := range value {
			if r < utf8.RuneSelf {
				continue
			}
			if _, known := c.db.repertoire.lacks.Load(r); !known {
				unknown[fmt.Sprintf("%x", string(r))] = r
			}
		}
	}
	if len(unknown) == 0 {
		return nil
	}
	// A client that leaves must not break the connection, which may be the embedding program's.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	defer cancel()
	results, err := c.conn.PgConn().Exec(ctx, fmt.Sprintf(lackingSQL, strings.Join(slices.Collect(maps.Keys(unknown)), ","))).ReadAll()
	if err != nil {
		return err
	}
	lacking := strings.Fields(string(results[1].Rows[0][0]))
	for bytes, r := range unknown {
		c.db.repertoire.lacks.Store(r, slices.Contains(lacking, bytes))
	}
	return nil
}

func (known *repertoire) escape(value string) string {
	needsEscape := func(r rune) bool {
		if r < utf8.RuneSelf {
			return r == escapeMark
		}
		lacks, _ := known.lacks.Load(r)
		return lacks == true
	}
	if !strings.ContainsFunc(value, needsEscape) || !utf8.ValidString(value) { // PostgreSQL refuses the latter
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
