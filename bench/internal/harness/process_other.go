//go:build !linux

package harness

import "os/exec"

// tether leaves the child in this process's group, where Ctrl-C reaches it.
func tether(*exec.Cmd) {}
