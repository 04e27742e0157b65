package cli

import (
	"os"

	"golang.org/x/sys/windows"
)

// showsColour reports whether file is a console, and enables ANSI escape sequences on it. By default a console may print
// them as text.
func showsColour(file *os.File) bool {
	var mode uint32
	console := windows.Handle(file.Fd())
	return windows.GetConsoleMode(console, &mode) == nil &&
		windows.SetConsoleMode(console, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
