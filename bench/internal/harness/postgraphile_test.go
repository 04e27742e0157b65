package harness

import (
	"strings"
	"testing"
)

func TestPostGraphileIsNotRunOnANodeThatItDoesNotSupport(t *testing.T) {
	for version, supported := range map[string]bool{"none": false, "9.9.0": false, "20.20.2": false, "22.0.0": true, "100.1.0": true} {
		err := checkNode(version)
		if (err == nil) != supported || err != nil && !strings.Contains(err.Error(), version) {
			t.Errorf("%s: %v", version, err)
		}
	}
}
