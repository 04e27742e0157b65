package harness

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// Machine describes the processor and the version of Go.
func Machine() string {
	return fmt.Sprintf("%s, %d cores, %s", cmp.Or(procField("/proc/cpuinfo", "model name"), runtime.GOARCH), runtime.NumCPU(), runtime.Version())
}

// The fields of /proc/PID/status.
const (
	CurrentSize = "VmRSS"
	PeakSize    = "VmHWM"
)

// ResidentMiB returns a process's current or peak resident memory. It is known only on Linux, while the process runs.
func ResidentMiB(pid int, field string) (mib float64, known bool) {
	var kib float64
	_, err := fmt.Sscan(procField(fmt.Sprintf("/proc/%d/status", pid), field), &kib)
	return kib / 1024, err == nil
}

// PeakRSS adds up the peak memory of a process and its children. A page that they share is counted once for each.
func PeakRSS(pid int) (mib float64, known bool) {
	mib, known = ResidentMiB(pid, PeakSize)
	processes, _ := os.ReadDir("/proc")
	for _, p := range processes {
		child, err := strconv.Atoi(p.Name())
		if err == nil && procField("/proc/"+p.Name()+"/status", "PPid") == strconv.Itoa(pid) {
			more, _ := ResidentMiB(child, PeakSize)
			mib += more
		}
	}
	return mib, known
}

func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// CPUTime returns how long the threads of a process have run. It is zero where /proc does not say.
func CPUTime(pid int) (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	for _, path := range threads {
		text, _ := os.ReadFile(path)
		var ran time.Duration
		_, _ = fmt.Sscan(string(text), &ran)
		total += ran
	}
	return total
}
