package engine

import "errors"

// An operator's change that fails changes nothing, and its error matches one of these.
var (
	ErrUnknown = errors.New("not found")
	ErrRefused = errors.New("refused")
)
