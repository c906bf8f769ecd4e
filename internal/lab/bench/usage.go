//go:build linux

package main

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A timing is what some number of readings took.
type timing struct {
	readings  int
	wall, cpu time.Duration
}

func (p timing) rate() float64 { return float64(p.readings) / p.wall.Seconds() }

// micros is the CPU time of one reading.
func (p timing) micros() float64 { return p.cpu.Seconds() * 1e6 / float64(p.readings) }

// ownCPU returns the user and system time of this process.
func ownCPU() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// cpuOf returns the same for another process, in the kernel's ticks of 10 ms.
func cpuOf(pid int) time.Duration {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	if len(fields) < 13 {
		return 0
	}
	user, _ := strconv.Atoi(fields[11])
	system, _ := strconv.Atoi(fields[12])
	return time.Duration(user+system) * 10 * time.Millisecond
}

// residentOf returns one of a process's sizes in bytes, such as RssAnon.
func residentOf(pid int, name string) float64 {
	kilobytes, _ := strconv.ParseFloat(strings.TrimSuffix(procField(fmt.Sprintf("/proc/%d/status", pid), name), " kB"), 64)
	return kilobytes * 1024
}

// procField returns what follows a name and a colon in a file of /proc.
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return "an unknown kind"
}

func liveHeap() float64 {
	runtime.GC()
	return float64(memoryStatistics().HeapAlloc)
}

func memoryStatistics() *runtime.MemStats {
	var statistics runtime.MemStats
	runtime.ReadMemStats(&statistics)
	return &statistics
}
