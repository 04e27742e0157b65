// Command portable checks that the module compiles without cgo for each platform that it is released on.
//
// It type-checks all packages and their dependencies from source. That finds a missing system call or a dependency that
// needs cgo in a fraction of the time that a build takes, but it finds no errors of the linker.
package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/tools/go/packages"
)

var platforms = []string{"linux/arm64", "darwin/arm64", "windows/amd64"}

func main() {
	for _, platform := range platforms {
		if err := check(platform); err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", platform, err)
			os.Exit(1)
		}
	}
}

func check(platform string) error {
	system, arch, _ := strings.Cut(platform, "/")
	loaded, err := packages.Load(&packages.Config{
		// Asking for the syntax of dependencies keeps go list from compiling them.
		Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps | packages.NeedSyntax | packages.NeedTypes | packages.NeedTypesSizes,
		Env:  append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch),
	}, "./...")
	switch {
	case err != nil:
		return err
	case len(loaded) == 0:
		return errors.New("there are no packages here")
	case packages.PrintErrors(loaded) > 0:
		return errors.New("the module does not compile")
	}
	return nil
}
