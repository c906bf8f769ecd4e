// Package prefetch asks the processor to bring memory into its cache, without
// waiting for it. That changes no result, and no address can make it fail.
//
// Among thousands of series, each has left the cache by the time of its next
// reading. Asking for its parts together costs a few waits for memory, where
// meeting them one by one costs dozens.
package prefetch

import "unsafe"

// Value fetches all of a value.
func Value[T any](p *T) { lines(unsafe.Pointer(p), unsafe.Sizeof(*p)) }

// Slice fetches a slice's items.
func Slice[T any](items []T) {
	if len(items) > 0 {
		lines(unsafe.Pointer(&items[0]), uintptr(len(items))*unsafe.Sizeof(items[0]))
	}
}

// Part fetches size bytes from an offset within a value. Taking a field's address
// instead would wait for the value, which the compiler reads to check the pointer.
func Part[T any](p *T, offset, size uintptr) { lines(unsafe.Add(unsafe.Pointer(p), offset), size) }

// Boxed fetches the start of what an interface holds. I must be an interface type.
func Boxed[I any](p *I, size uintptr) { lines((*[2]unsafe.Pointer)(unsafe.Pointer(p))[1], size) }
