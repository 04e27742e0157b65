package cli

import (
	"strings"
	"testing"
)

func TestNoPartOfAPasswordIsTakenForAHost(t *testing.T) {
	for _, url := range []string{"postgres://me:hun@ter2@db/x", "postgres://me:2024/ter2@db/x", "postgres://me:hun#ter2@db/x", "postgres://me:hun%ter2@db/x", "postgres://me:2024?ter2@db/x"} {
		cfg, err := parseURL(url)
		if err == nil && cfg.ConnConfig.Host != "db" {
			t.Errorf("%s would connect to %s:%d", url, cfg.ConnConfig.Host, cfg.ConnConfig.Port)
		}
		if err != nil && strings.Contains(err.Error(), "ter2") {
			t.Errorf("%s gives %v", url, err)
		}
	}
}
