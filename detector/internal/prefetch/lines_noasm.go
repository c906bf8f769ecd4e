//go:build !(amd64 || arm64) || noasm

package prefetch

import "unsafe"

func lines(unsafe.Pointer, uintptr) {}
