package harness

import (
	"os/exec"
	"syscall"
)

// tether has the kernel end the child even if this process is killed. Cancelling ends the child's own children too.
func tether(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
