package alerts

import (
	"fmt"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// This file words what is particular to counters, angles and on/off states.

// quantity is the opening of a sentence about an event's From and To.
func quantity(e Event) string {
	if e.Signal == detector.SignalCounter {
		return "The rate of " + subject(e)
	}
	return opening(e)
}

// describeTurn words a change of direction, which is neither up nor down. It is empty for anything else.
func describeTurn(e Event, was, is string) string {
	switch {
	case e.Signal != detector.SignalAngle:
	case e.Kind == detector.KindOutlier:
		return fmt.Sprintf("%s swung to %s %s, when about %s was expected", opening(e), is, when(e), was)
	case e.Kind == detector.KindShift:
		return fmt.Sprintf("%s turned from about %s to %s %s", opening(e), was, is, when(e))
	case e.Kind == detector.KindTrend:
		return fmt.Sprintf("%s has been turning since %s, from about %s to %s", opening(e), since(e), was, is)
	}
	return ""
}

func describeState(e Event) string {
	if !isStuck(e.Kind) {
		return describeBehaviour(e)
	}
	seconds, _ := size(e)
	usual, present := roughly(time.Duration(seconds)*time.Second), lasted(e)
	if usual == present { // 3.4 hours against 2.6, say
		usual = inSmallerUnit(time.Duration(seconds) * time.Second)
	}
	return fmt.Sprintf("%s has been %s for %s, since %s, when it is usually %s for at most %s", opening(e), e.Detail, present, since(e), e.Detail, usual)
}

func inSmallerUnit(span time.Duration) string {
	switch {
	case span >= 2*day:
		return fmt.Sprintf("%.0f hours", span.Hours())
	case span >= 2*time.Hour:
		return fmt.Sprintf("%.0f minutes", span.Minutes())
	}
	return fmt.Sprintf("%.0f seconds", span.Seconds())
}

// describeSwitch words the end of a state that had lasted too long.
func describeSwitch(e Event) string {
	now := map[string]string{"off": "on", "on": "off", "low": "high", "high": "low"}[e.Detail]
	return fmt.Sprintf("%s is %s again%s", opening(e), now, after(e))
}
