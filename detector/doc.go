// Package detector turns readings into quality flags, findings and decisions,
// for the series of a [Station] or for a target-control [Group].
//
// Each is a deterministic function of its settings and the readings it was
// given, in order: there is no I/O, no goroutine and no wall clock here.
// Neither is safe for concurrent use, but different ones are independent.
//
// A series' readings pass five steps, each a package under internal with an
// input and a result of its own:
//
//   - admit checks a reading's time, unit and limits;
//   - expect says what the reading should have been;
//   - test runs the detectors on the difference;
//   - flag grades the reading;
//   - decide opens and ends incidents.
//
// This package holds the public types, and hands each step's result to the next.
package detector
