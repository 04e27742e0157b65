//go:build !unix

package devdb

import (
	"fmt"
	"os"
	"runtime"
	"syscall"
)

var errUnsupported = fmt.Errorf("%w: starting one is not supported on %s; pass --database", ErrNoPostgres, runtime.GOOS)

const (
	shared lockMode = iota
	exclusive
	unlocked
)

func tryLock(*os.File, lockMode) (bool, error) { return false, errUnsupported }
func mkfifo(string) error                      { return errUnsupported }
func detached(*account) *syscall.SysProcAttr   { return nil }
func ownedByCurrentUser(os.FileInfo) bool      { return false }
