//go:build !linux

package harness

import "os/exec"

// killWithParent leaves the child in this process's group, where Ctrl-C reaches it.
func killWithParent(*exec.Cmd) {}
