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

// resident is in MiB. It is known only on Linux, and only while the process lives.
func resident(pid int, field string) (mib float64, known bool) {
	var kib float64
	_, err := fmt.Sscan(procField(fmt.Sprintf("/proc/%d/status", pid), field), &kib)
	return kib / 1024, err == nil
}

// peakRSS adds up the peaks of a process and its workers, so pages that they share count for each.
func peakRSS(pid int) (mib float64, known bool) {
	mib, known = resident(pid, peakSize)
	processes, _ := os.ReadDir("/proc")
	for _, p := range processes {
		if child, err := strconv.Atoi(p.Name()); err == nil && procField("/proc/"+p.Name()+"/status", "PPid") == strconv.Itoa(pid) {
			more, _ := resident(child, peakSize)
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
