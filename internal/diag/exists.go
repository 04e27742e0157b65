package diag

import (
	_ "embed"
	"strconv"
	"strings"
)

// Go cannot list constants, and a second list of the codes would fall out of date.
//
//go:embed codes.go
var codesSource string

// Exists reports whether c is one of the codes in this package.
func (c Code) Exists() bool { return strings.Contains(codesSource, "Code = "+strconv.Quote(string(c))) }
