package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
)

func cpuModel() string { return cmp.Or(procField("/proc/cpuinfo", "model name"), runtime.GOARCH) }

// The fields of /proc/PID/status.
const currentSize, peakSize = "VmRSS", "VmHWM"

// residentMiB returns a process's current or peak resident memory. It is known only on Linux, while the process runs.
func residentMiB(pid int, field string) (mib float64, known bool) {
	var kib float64
	_, err := fmt.Sscan(procField(fmt.Sprintf("/proc/%d/status", pid), field), &kib)
	return kib / 1024, err == nil
}

// peakRSS adds up the peak memory of a process and its children. A page that they share is counted once for each.
func peakRSS(pid int) (mib float64, known bool) {
	mib, known = residentMiB(pid, peakSize)
	processes, _ := os.ReadDir("/proc")
	for _, p := range processes {
		child, err := strconv.Atoi(p.Name())
		if err == nil && procField("/proc/"+p.Name()+"/status", "PPid") == strconv.Itoa(pid) {
			more, _ := residentMiB(child, peakSize)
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
