package alerts

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// This file words the incidents on detector.TopicLimits.

// describeBreach words a firing event.
func describeBreach(e Event, b *detector.Breach) string {
	limit, value := size(e)
	if !b.Since.IsZero() {
		e.Onset = b.Since
	}
	reads, again := "reads", ""
	if e.Late {
		reads = "read"
	}
	if b.Again {
		again = " again"
	}
	var text string
	if e.Limit == detector.LimitRate {
		change := "rose"
		if value < 0 {
			change = "fell"
		}
		text = fmt.Sprintf("%s %s by %s within %s %s, faster than its limit of %s in %s", opening(e), change,
			withUnit(beside(math.Abs(value), limit), e.Unit), length(b.Within), when(e), withUnit(asRead(limit), e.Unit), length(b.Per))
	} else {
		text = fmt.Sprintf("%s went %s %s%s %s, and %s %s", opening(e), direction(e, "above", "below"), limitName(e), again, when(e), reads, withUnit(beside(value, limit), e.Unit))
	}
	text += causeClause(e.Cause, "looks") + foundClause(b.Found)
	if b.Assumed {
		text += fmt.Sprintf("; %s has no usable reading for that time, so the limit is taken to apply", b.Condition)
	}
	return text
}

// endBreach says how a resolved event's incident ended.
func (e *Event) endBreach(d *detector.Decision) {
	b := &d.Breach
	switch e.Ending = Recovered; {
	case e.Late:
		e.Onset = d.Onset.UTC()
		if e.Summary = describeLateBreach(*e, d.Closed == "") + foundClause(b.Found); d.Closed != "" {
			e.Ending = Closed
			e.Summary += ", and none of them shows when it ended"
		}
	case d.Closed == detector.ClosedLimitChanged:
		e.close("its limit was changed or removed in the config")
	case d.Closed == detector.ClosedConditionEnded:
		e.close(fmt.Sprintf("its limits do not apply at the present value of %s", cmp.Or(b.Condition, "their condition")))
	case d.Closed == detector.ClosedClockWentBack:
		e.close("its readings were dated too late; the breach goes on, in a new alert with the right time")
	case d.Closed != "":
		e.close(closureReason(d.Closed))
	case e.Limit == detector.LimitRate:
		e.Summary = fmt.Sprintf("%s is no longer changing faster than its limit%s", opening(*e), after(*e))
	case b.Moved:
		e.Summary = fmt.Sprintf("%s is back inside its limits%s; they were changed in the config meanwhile", opening(*e), after(*e))
	default:
		e.Summary = fmt.Sprintf("%s is no longer %s %s%s%s", opening(*e), direction(*e, "above", "below"), limitName(*e), after(*e), causeClause(e.Cause, "looked"))
	}
}

// describeLateBreach words the whole of one, which may have been beyond several limits.
func describeLateBreach(e Event, ended bool) string {
	what := "was outside its limits"
	switch e.Limit {
	case detector.LimitRate:
		what = "changed faster than its limit"
	case detector.LimitSensorRange:
		what = "was out of range"
	}
	switch {
	case !e.Time.After(e.Onset):
		return fmt.Sprintf("%s %s %s", opening(e), what, when(e))
	case ended:
		return fmt.Sprintf("%s %s for %s from %s", opening(e), what, lasted(e), since(e))
	}
	return fmt.Sprintf("%s %s for at least %s from %s", opening(e), what, lasted(e), since(e))
}

func limitName(e Event) string {
	limit, _ := size(e)
	value := withUnit(asRead(limit), e.Unit)
	switch {
	case e.Limit == detector.LimitSensorRange:
		return fmt.Sprintf("the %s of its sensor's range (%s)", direction(e, "top", "bottom"), value)
	case strings.HasPrefix(e.Limit, "warn_"):
		return "its warning limit of " + value
	}
	return "its limit of " + value
}

func foundClause(found detector.Found) string {
	switch found {
	case detector.FoundLate, detector.FoundHistory:
		return "; this was found in late readings"
	case detector.FoundRevised:
		return "; this was found in late, revised readings"
	case detector.FoundRepeated:
		return "; this was found in late readings that were revised or sent again"
	case detector.FoundMisdated:
		return "; this was found in readings that seem misdated"
	}
	return ""
}

// length words a span of time exactly, where a whole number of some unit does that.
func length(span time.Duration) string {
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"day", day}, {"hour", time.Hour}, {"minute", time.Minute}} {
		if n := int(span / unit.length); n > 0 && span%unit.length == 0 {
			return fmt.Sprintf("%d %s", n, plural(n, unit.name, unit.name+"s"))
		}
	}
	if span < time.Second {
		return significant(span.Seconds(), 2) + " seconds"
	}
	return lasted(Event{Time: time.Time{}.Add(span)})
}
