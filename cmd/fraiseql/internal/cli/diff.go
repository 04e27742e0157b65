package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/api/diff"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

const standardInput = "-"

func (a *app) diffCommand() *cobra.Command {
	var (
		format string
		strict bool
	)
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Compare two artifacts, and fail if the new one breaks clients of the old",
		Long: "Compare two artifacts, and classify each change as breaking, dangerous or safe.\n" +
			"The exit code is 1 if any is breaking. Either OLD or NEW may be -, for standard input. No database is needed.",
		Example: `  # Compare the deployed artifact with the next one.
  fraiseql diff deployed.json schema.compiled.json

  # Compare with the artifact on another branch.
  git show main:schema.compiled.json | fraiseql diff - schema.compiled.json

  # Print the changes as JSON, and fail on dangerous ones too.
  fraiseql diff deployed.json schema.compiled.json --format json --strict`,
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) != 2:
				return usagef("name two artifacts, the old one and the new")
			case slices.ContainsFunc(args, databaseAddress.MatchString):
				return usagef("OLD and NEW are files; diff reads no URL and no database")
			case args[0] == standardInput && args[1] == standardInput:
				return usagef("only one artifact can come from standard input")
			}
			return nil
		},
		PreRunE:           func(*cobra.Command, []string) error { return textOrJSON(&format) },
		ValidArgsFunction: completeFiles(2, "json"),
		RunE: func(cmd *cobra.Command, args []string) error {
			a.started = true
			var schemas [2]*artifact.Schema
			for i, file := range args {
				var err error
				schemas[i], err = readArtifact(file, cmd.InOrStdin())
				if err != nil {
					return err
				}
			}
			changes, err := diff.Compare(schemas[0], schemas[1])
			if err != nil {
				return err
			}
			return a.printChanges(changes, format, strict)
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on dangerous changes too")
	formatFlag(cmd, &format, "print the changes as `text` or as json", "text", "json")
	return cmd
}

// readArtifact reads an artifact from a file or from standard input. The name need not end in .json, so that a shell's <(…)
// works.
func readArtifact(file string, stdin io.Reader) (*artifact.Schema, error) {
	var data []byte
	info, err := os.Stat(file)
	extension := strings.ToLower(filepath.Ext(file))
	switch {
	case file == standardInput:
		file = "standard input"
		data, err = io.ReadAll(stdin)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no file %s", file)
	case err == nil && info.IsDir(), extension == ".toml", extension == ".graphql":
		return nil, usagef("%s is not an artifact; name the .json that `fraiseql compile` writes", file)
	default:
		data, err = os.ReadFile(file)
	}
	if err != nil {
		return nil, err
	}
	if len(data) == 0 {
		return nil, fmt.Errorf("%s is empty", file)
	}
	s, err := artifact.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return s, nil
}

// printChanges prints the changes. It returns errReported if one is breaking, or with strict if one is dangerous.
func (a *app) printChanges(changes []diff.Change, format string, strict bool) (err error) {
	count := map[diff.Severity]int{}
	for _, c := range changes {
		count[c.Severity]++
	}
	ok := count[diff.Breaking] == 0 && (!strict || count[diff.Dangerous] == 0)

	switch {
	case format == "json":
		err = writeJSON(a.stdout, map[string]any{"ok": ok, "changes": append([]diff.Change{}, changes...)})
	case len(changes) == 0:
		_, err = fmt.Fprintln(a.stdout, "no change that clients can see")
	default:
		var text strings.Builder
		paint := painterFor(a.stdout)
		for _, c := range changes {
			fmt.Fprintf(&text, "%s%*s%s %s\n", paint(string(c.Severity)), len(diff.Dangerous)+2-len(c.Severity), "", c.Path, c.Message)
		}
		_, err = fmt.Fprintf(a.stdout, "%s%d breaking, %d dangerous, %d safe\n", &text, count[diff.Breaking], count[diff.Dangerous], count[diff.Safe])
	}
	if err == nil && !ok {
		return errReported
	}
	return err
}
