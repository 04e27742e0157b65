package harness

import (
	"os/exec"
	"syscall"
)

// killWithParent makes the kernel kill the child even if this process is killed. Cancelling the command also kills the
// child's own children.
func killWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
