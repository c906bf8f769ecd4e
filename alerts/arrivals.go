package alerts

import (
	"fmt"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// These topics, of kind stale, are about how readings arrive and not about their
// values. Without a station, an incident of TopicClock or TopicDropped stands for
// many stations, which its Detail names. Their Evidence has the amounts.
const (
	// TopicClock is for a logger whose clock is wrong.
	TopicClock detector.Topic = "clock"
	// TopicHostClock is for the clock of the daemon's host or of the NATS server.
	TopicHostClock detector.Topic = "host_clock"
	// TopicDropped is for a sender whose readings are mostly late or rejected. Its Detail is the cause.
	TopicDropped detector.Topic = "dropped"
	// TopicCapacity is for new series that the config's capacity has no room for. Its Detail names the bound.
	TopicCapacity detector.Topic = "capacity"
)

// finding returns the event's evidence from one detector, and whether it has any.
func finding(e Event, name string) (detector.Finding, bool) {
	for _, f := range e.Evidence {
		if f.Detector == name {
			return f, true
		}
	}
	return detector.Finding{}, false
}

// manyStations returns for how many stations an event stands, or 0 if it is about one.
func manyStations(e Event) int {
	f, _ := finding(e, "stations")
	return int(f.Statistic)
}

func describeClock(e Event) string {
	f, _ := finding(e, "clock")
	offset, advice := span(f.Statistic)+" "+bySign(f.Statistic, "ahead", "behind"), "set the clock"
	if e.Severity == detector.Info {
		advice = "they are watched all the same, but check the clock and its time zone"
	}
	if n := manyStations(e); n > 0 {
		return fmt.Sprintf("The clocks of %d stations (%s) are wrong, and the first is about %s; check what they share first, such as a time zone, a gateway or the clock of the NATS server", n, e.Detail, offset)
	}
	return fmt.Sprintf("The clock of %s%s is about %s, to judge by the readings that have arrived since %s; %s", subject(e), variables(e), offset, since(e), advice)
}

func describeHostClock(e Event) string {
	const advice = "; check the time service"
	if f, ok := finding(e, "host_step"); ok {
		text := fmt.Sprintf("The clock of gaugewatch's host stepped %s by %s", bySign(f.Statistic, "forward", "back"), span(f.Statistic))
		return text + bySign(f.Statistic, ", or the host was suspended for that long", "") + advice
	}
	if f, ok := finding(e, "host_step_while_down"); ok {
		return fmt.Sprintf("The clock of gaugewatch's host went back by at least %s while gaugewatch was not running%s", span(f.Statistic), advice)
	}
	if f, ok := finding(e, "stream_step"); ok {
		return fmt.Sprintf("The clock by which NATS stores readings stepped %s by %s or more%s", bySign(f.Statistic, "forward", "back"), span(f.Statistic), advice)
	}
	f, _ := finding(e, "stream_offset")
	return fmt.Sprintf("The clock by which NATS stores readings is %s %s the clock of gaugewatch's host%s on both hosts", span(f.Statistic), bySign(f.Statistic, "ahead of", "behind"), advice)
}

func describeDropped(e Event) string {
	f, _ := finding(e, "dropped")
	if n := manyStations(e); n > 0 {
		return fmt.Sprintf("Since %s, %.0f readings have been dropped at %d stations: %s", since(e), f.Statistic, n, e.Detail)
	}
	sender := subject(e) + variables(e)
	if e.Station == "" {
		sender = "senders that could not be told apart"
	}
	all, _ := finding(e, "received")
	return fmt.Sprintf("Since %s, %.0f of the %.0f readings from %s have been dropped. The cause of the last: %s", since(e), f.Statistic, all.Statistic, sender, e.Detail)
}

func describeCapacity(e Event) string {
	f, _ := finding(e, "dropped")
	return fmt.Sprintf("The capacity is reached, so new series are not watched: %.0f %s been dropped since %s, the last from %s",
		f.Statistic, plural(int(f.Statistic), "reading has", "readings have"), since(e), e.Detail)
}

// describeArrivalsEnd words the end of an incident of this file's topics.
func describeArrivalsEnd(e Event) string {
	switch {
	case e.Topic == TopicHostClock:
		return "The clock of gaugewatch's host is steady, and agrees with that of the NATS server"
	case e.Topic == TopicCapacity:
		return "No more readings are being dropped for lack of capacity"
	case e.Topic == TopicClock && e.Station == "":
		return "The stations whose clocks were wrong are dating their readings rightly again" + after(e)
	case e.Topic == TopicClock:
		return fmt.Sprintf("The clock of %s is right again%s", subject(e), after(e))
	case e.Station == "":
		return "Readings are no longer being dropped in bulk at the stations or senders concerned" + after(e)
	}
	return fmt.Sprintf("Readings from %s are no longer being dropped in bulk%s", subject(e), after(e))
}

func bySign(x float64, positive, negative string) string {
	if x > 0 {
		return positive
	}
	return negative
}

// span words the size of a number of seconds, in the largest unit of which there
// are two, or almost exactly one. It takes spans that a time.Duration cannot hold.
func span(seconds float64) string {
	const almost = 0.03
	seconds = math.Abs(seconds)
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"year", 365 * day}, {"day", day}, {"hour", time.Hour}, {"minute", time.Minute}} {
		if n := seconds / unit.length.Seconds(); n >= 2-almost || math.Abs(n-1) <= almost {
			return fmt.Sprintf("%.0f %s", n, plural(int(math.Round(n)), unit.name, unit.name+"s"))
		}
	}
	return fmt.Sprintf("%.0f seconds", seconds)
}
