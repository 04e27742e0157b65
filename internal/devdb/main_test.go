package devdb_test

import (
	"os"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }
