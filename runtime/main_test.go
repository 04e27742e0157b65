package runtime_test

import (
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/internal/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }
