package cli

import (
	"encoding/json"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// formatFlag adds --format. The first choice is the default.
func formatFlag(cmd *cobra.Command, format *string, usage string, choices ...string) {
	cmd.Flags().StringVar(format, "format", choices[0], usage)
	// This fails only if the flag does not exist, or already has a completion.
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

// textOrJSON checks the value of --format, and converts it to lower case.
func textOrJSON(format *string) error {
	*format = strings.ToLower(*format)
	if *format != "text" && *format != "json" {
		return usagef("--format is text or json, not %q", *format)
	}
	return nil
}

func writeJSON(w io.Writer, v any) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(v)
}
