// Package usage marks the errors that come from wrong use of a command, which exits with 2 rather than 1.
package usage

import "fmt"

// Error is wrong use of a command.
type Error struct{ error }

// Errorf returns an Error with a formatted message.
func Errorf(format string, args ...any) error {
	return Error{fmt.Errorf(format, args...)}
}
