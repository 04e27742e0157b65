package inspect

import (
	"reflect"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

var writingBodies = map[string][]write{
	`SELECT 1 FROM a FOR UPDATE; SELECT 1 FROM b FOR NO KEY UPDATE NOWAIT -- UPDATE c`: nil,
	`RAISE 'INSERT INTO a'; SELECT x INTO y FROM b`:                                    nil,
	`INSERT INTO App."Log" SELECT * FROM a`:                                            {{qualifiedName{"app", "Log"}, catalog.OnInsert}},
	`insert into a values (1) on conflict (id) do update set n = 2`:                    {{qualifiedName{"", "a"}, catalog.OnInsert | catalog.OnUpdate}},
	`UPDATE ONLY a SET n = 1 FROM b; DELETE FROM c USING d`:                            {{qualifiedName{"", "a"}, catalog.OnUpdate}, {qualifiedName{"", "c"}, catalog.OnDelete}},
	`MERGE INTO a USING b ON true WHEN MATCHED THEN UPDATE SET n = 1`:                  {{qualifiedName{"", "a"}, anyRowEvent}},
}

func TestOnlyTheTargetsOfWritesAreFound(t *testing.T) {
	for body, want := range writingBodies {
		if got := scanWrites(body); !reflect.DeepEqual(got, want) {
			t.Errorf("%s\n got: %v\nwant: %v", body, got, want)
		}
	}
}

func FuzzScanWrites(f *testing.F) {
	for body := range writingBodies {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		if plain, commented := scanWrites(body), scanWrites("/* UPDATE x */"+body); !reflect.DeepEqual(plain, commented) {
			t.Errorf("a comment turns %v into %v", plain, commented)
		}
	})
}
