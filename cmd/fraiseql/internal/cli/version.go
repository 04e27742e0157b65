package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// version is set with the linker's -X flag where Go cannot determine it, as in a container without .git.
var version string

// A build is what `fraiseql version --format json` prints.
type build struct {
	Version        string `json:"version"`
	Commit         string `json:"commit,omitempty"`
	Go             string `json:"go"`
	Platform       string `json:"platform"`
	ArtifactFormat int    `json:"artifact_format"` // the newest format that this build reads
}

func thisBuild() build {
	b := build{Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, ArtifactFormat: artifact.FormatVersion}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Version = info.Main.Version
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				b.Commit = s.Value
			}
		}
	}
	b.Version = cmp.Or(version, b.Version, "(devel)")
	return b
}

func (a *app) versionCommand() *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:               "version",
		Short:             "Print the version, and the newest artifact format that it reads",
		Example:           "  fraiseql version\n  fraiseql version --format json",
		Args:              cobra.NoArgs,
		PreRunE:           func(*cobra.Command, []string) error { return textOrJSON(&format) },
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			a.started = true
			b := thisBuild()
			if format == "json" {
				return writeJSON(a.stdout, b)
			}
			_, err := fmt.Fprintf(a.stdout, "fraiseql version %s\n%s %s, artifact format %d\n", b.Version, b.Go, b.Platform, b.ArtifactFormat)
			return err
		},
	}
	formatFlag(cmd, &format, "print the version as `text` or as json", "text", "json")
	return cmd
}
