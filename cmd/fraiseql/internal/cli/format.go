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
	// It fails only for a flag that is missing, or has a completion already.
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

// textOrJSON checks a --format, and puts it in lower case.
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
