package cli

import (
	"github.com/spf13/cobra"
)

// addCompletion adds cobra's completion command early, so that it can be customized. Call it after SetOut, because the
// command keeps the output that is set at this point.
func addCompletion(root *cobra.Command) {
	// Offer file names only where a command asks for them, and not for a port or a URL.
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		if cmd.Name() == "completion" {
			cmd.Short = "Print the shell completion script for bash, zsh, fish or powershell"
			cmd.Example = `  # Install the script permanently. "fraiseql completion SHELL --help" has the details.
  fraiseql completion bash > ~/.local/share/bash-completion/completions/fraiseql
  fraiseql completion zsh > "${fpath[1]}/_fraiseql"
  fraiseql completion fish > ~/.config/fish/completions/fraiseql.fish`
			// Without a shell's name, cobra would succeed and print the help into the file that the shell is going to read.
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
