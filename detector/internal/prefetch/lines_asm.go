//go:build (amd64 || arm64) && !noasm

package prefetch

import "unsafe"

// lines fetches each cache line of 64 bytes that holds any of size bytes from start.
//
//go:noescape
func lines(start unsafe.Pointer, size uintptr)
