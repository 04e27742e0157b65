package main

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strings"
)

func cpuModel() string { return cmp.Or(procField("/proc/cpuinfo", "model name"), runtime.GOARCH) }

// peakRSS is in MiB. It is known only on Linux, and only while the process lives.
func peakRSS(pid int) (mib float64, known bool) {
	var kib float64
	_, err := fmt.Sscan(procField(fmt.Sprintf("/proc/%d/status", pid), "VmHWM"), &kib)
	return kib / 1024, err == nil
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
