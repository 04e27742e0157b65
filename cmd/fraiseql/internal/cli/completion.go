package cli

import (
	"github.com/spf13/cobra"
)

// addCompletion adds cobra's command now and not as the command line is read, so that it can be changed. Call it once
// the output is set, which that command keeps.
func addCompletion(root *cobra.Command) {
	// Files are offered only where they are asked for, and not for a port or a URL.
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		if cmd.Name() == "completion" {
			cmd.Short = "Print the script that has a shell complete commands, flags and files"
			// Or its help would be printed, with success, into the file that the shell is to read.
			cmd.Args = cobra.ArbitraryArgs
			cmd.RunE = func(*cobra.Command, []string) error { return usagef("name a shell: bash, zsh, fish or powershell") }
		}
	}
}

// completeFiles offers files with these extensions for the first n arguments.
func completeFiles(n int, extensions ...string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) >= n {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return extensions, cobra.ShellCompDirectiveFilterFileExt
	}
}
