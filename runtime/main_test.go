package runtime_test

import (
	"os"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }
