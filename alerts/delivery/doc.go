// Package delivery takes alerts from a commit to their destinations.
//
// A [Recorder] adds events to the commit that stores them, as incidents and as
// messages in the state file's outbox. A [Router] then sends the outbox to each
// destination, through a queue of its own, so that one which is down delays no
// other. Each destination gets its alerts in order, and at least once. Only an alert
// that it goes on refusing is overtaken, and that one is offered again.
//
// The destinations are internal packages, so that only what they send is a promise.
package delivery
