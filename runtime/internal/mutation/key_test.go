package mutation

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzAQuotedKeyParsesToTheBareKey(f *testing.F) {
	f.Add(`a"b\;`)
	f.Add(`"open`)
	f.Fuzz(func(t *testing.T, bare string) {
		quoted := `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(bare) + `"`
		if got := ParseKey(quoted); got != bare && utf8.ValidString(bare) {
			t.Errorf("%s gives %s", quoted, got)
		}
		if got := ParseKey(bare); got != bare && !strings.HasPrefix(bare, `"`) {
			t.Errorf("%s gives %s", bare, got)
		}
	})
}
