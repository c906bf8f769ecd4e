package alerts

import (
	"fmt"
	"math"
	"strings"

	"github.com/gaugewatch/gaugewatch/detector"
)

// describeDecision words the firing event of a decision.
func describeDecision(e Event, d *detector.Decision) string {
	if e.Topic == detector.TopicLimits {
		return describeBreach(e, &d.Breach)
	}
	return describe(e)
}

// describe words any other firing event.
func describe(e Event) string {
	var text string
	switch e.Topic {
	case detector.TopicBehaviour:
		text = describeBehaviour(e)
	case detector.TopicState:
		return describeState(e)
	case detector.TopicGroup:
		text = describeGroup(e)
	case detector.TopicStation:
		text = fmt.Sprintf("Readings at %s%s have been in an unusual combination since %s", e.Station, variables(e), since(e))
		if e.Detail != "" {
			text = fmt.Sprintf("Readings at %s%s strayed %s, together with %s", e.Station, variables(e), when(e), e.Detail)
		}
	case detector.TopicUnit:
		return fmt.Sprintf("%s changed its unit from %s to %s %s", opening(e), e.Detail, e.Unit, when(e))
	case detector.TopicRelearning:
		return fmt.Sprintf("%s is being learned afresh, because absurd readings had spoiled what was learned of it; until then only its limits are watched", opening(e))
	case detector.TopicControls:
		return fmt.Sprintf("%s has had no usable readings from %s since %s, and goes on with what is left", opening(e), e.Detail, since(e))
	case detector.TopicMissing:
		return fmt.Sprintf("%s has sent only missing values for %s, since %s", opening(e), lasted(e), since(e))
	case TopicDrivers:
		return fmt.Sprintf("The model of %s is suspended: it has had no usable day of %s since %s; check that the readings arrive, in mm and °C", subject(e), e.Detail, since(e))
	case TopicStream:
		return "Readings may have been lost: " + e.Detail
	case TopicClock:
		return describeClock(e)
	case TopicHostClock:
		return describeHostClock(e)
	case TopicDropped:
		return describeDropped(e)
	case TopicCapacity:
		return describeCapacity(e)
	case TopicSilence:
		return describeSilence(e)
	default:
		text = fmt.Sprintf("%s has been unusual since %s", opening(e), since(e))
	}
	return text + causeClause(e.Cause, "looks")
}

func describeSilence(e Event) string {
	switch {
	case e.Station == "":
		return fmt.Sprintf("Across the network, %s have sent nothing for %s, since %s; check what they share first", e.Detail, lasted(e), since(e))
	case e.Variable == "":
		return fmt.Sprintf("%s%s has sent nothing for %s, since %s", opening(e), variables(e), lasted(e), since(e))
	}
	return fmt.Sprintf("%s has sent nothing for %s, since %s", opening(e), lasted(e), since(e))
}

func describeBehaviour(e Event) string {
	from, to := size(e)
	was, is := contrast(from, to)
	name, is := quantity(e), withUnit(is, e.Unit)
	if text := describeTurn(e, was, is); text != "" {
		return text
	}
	switch e.Detail {
	case detector.DetailDeparture:
		return fmt.Sprintf("%s has been %s what was expected since %s: about %s, against %s", name, direction(e, "above", "below"), since(e), is, was)
	case detector.DetailAfterGap:
		return fmt.Sprintf("%s read %s %s, after a gap; before the gap it read %s", name, is, when(e), was)
	case detector.DetailRecurring:
		return fmt.Sprintf("%s has spiked again and again since %s, lately to %s when about %s was expected", name, since(e), is, was)
	case detector.DetailBeyondUsualRange:
		return fmt.Sprintf("%s has been %s its usual range since %s: it reads %s, and seldom goes %s %s", name, direction(e, "above", "below"), since(e), is, direction(e, "above", "below"), was)
	}
	switch e.Kind {
	case detector.KindOutlier:
		return fmt.Sprintf("%s %s to %s %s, when about %s was expected", name, direction(e, "jumped", "dropped"), is, when(e), was)
	case detector.KindShift:
		return fmt.Sprintf("%s %s from about %s to %s %s%s", name, direction(e, "rose", "fell"), was, is, when(e), stayed(e))
	case detector.KindTrend:
		return fmt.Sprintf("%s has been drifting %s since %s, from about %s to %s", name, direction(e, "up", "down"), since(e), was, is)
	case detector.KindVariance:
		return fmt.Sprintf("%s has been %s since %s: its scatter went from about %s to %s", name, direction(e, "noisier", "quieter"), since(e), was, is)
	case detector.KindFlatline:
		return fmt.Sprintf("%s has been stuck at %s for %s, since %s", name, withUnit(asRead(to), e.Unit), lasted(e), since(e))
	case detector.KindRange:
		return fmt.Sprintf("%s read %s %s, which is out of range", name, withUnit(asRead(to), e.Unit), when(e))
	}
	return fmt.Sprintf("%s has been unusual since %s: %s, when about %s was expected", name, since(e), is, was)
}

func stayed(e Event) string {
	if e.Time.After(e.Onset) && e.Detail != detector.DetailUnsettled {
		return " and has stayed there"
	}
	return ""
}

func describeGroup(e Event) string {
	from, to := size(e)
	was, is := contrast(from, to)
	share := ""
	if percent := 100 * math.Abs(to-from) / from; from > 0 && percent > 0 && percent < 1e6 {
		share = fmt.Sprintf("about %s%% ", significant(percent, 2))
	}
	baseline := "what the controls predict"
	if e.NoControls {
		baseline = plural(len(e.Series), "its", "their") + " usual level"
	}
	return fmt.Sprintf("In group %s, %s %s run %s%s %s since %s: %s against %s", e.Group, list(e.Series),
		plural(len(e.Series), "has", "have"), share, direction(e, "above", "below"), baseline, since(e), withUnit(is, e.Unit), was)
}

func describeClosing(e Event, reason string) string {
	return fmt.Sprintf("The alert on %s was closed because %s", subject(e), reason)
}

// describeEnd words a resolved event, whose size is that of the trouble that ended.
func describeEnd(e Event) string {
	switch e.Topic {
	case detector.TopicUnit:
		return fmt.Sprintf("%s has been learned afresh, after its unit changed from %s to %s", opening(e), e.Detail, e.Unit)
	case detector.TopicRelearning:
		return fmt.Sprintf("%s has been learned afresh from its present readings, and is watched again", opening(e))
	case detector.TopicControls:
		return fmt.Sprintf("%s no longer waits for %s%s", opening(e), e.Detail, after(e))
	case TopicDrivers:
		return fmt.Sprintf("The model of %s has its drivers again%s", subject(e), after(e))
	case TopicStream:
		return "The stream is being read without a break again"
	case TopicClock, TopicHostClock, TopicDropped, TopicCapacity:
		return describeArrivalsEnd(e)
	case TopicSilence, detector.TopicMissing:
		return fmt.Sprintf("%s is reporting again%s", opening(e), after(e))
	}
	if e.Topic == detector.TopicState && isStuck(e.Kind) && !e.Learned {
		return describeSwitch(e)
	}
	if e.Learned {
		return lasting(e) + causeClause(e.Cause, "looked")
	}
	return recovery(e) + causeClause(e.Cause, "looked")
}

// lasting words an incident that ends although its trouble goes on. It must not read as a recovery.
func lasting(e Event) string {
	const closed = "%s; the alert ends only because gaugewatch has learned the new %s"
	name := quantity(e)
	switch {
	case e.NoControls:
		return fmt.Sprintf(closed, name+" is still "+direction(e, "above", "below")+" its former level"+after(e), "level")
	case e.Topic == detector.TopicGroup:
		return fmt.Sprintf(closed, name+" is still "+direction(e, "above", "below")+" what its controls predicted"+after(e), "level")
	case e.Topic == detector.TopicStation:
		return fmt.Sprintf(closed, "Readings at "+e.Station+variables(e)+" have not all gone back"+after(e), "pattern")
	case e.Kind == detector.KindVariance:
		return fmt.Sprintf(closed, name+" is still "+direction(e, "noisier", "quieter")+" than it was"+after(e), "scatter")
	case e.Kind == detector.KindFlatline:
		return fmt.Sprintf("%s has still not moved%s; the alert ends only because this series is known to stand still for long", name, after(e))
	}
	return fmt.Sprintf(closed, name+" has not gone back"+after(e), "level")
}

func recovery(e Event) string {
	name := quantity(e)
	switch {
	case e.NoControls:
		return fmt.Sprintf("%s is back to its usual level%s", name, after(e))
	case e.Topic == detector.TopicGroup:
		return fmt.Sprintf("%s agrees with its controls again%s", name, after(e))
	case e.Topic == detector.TopicStation:
		return fmt.Sprintf("Readings at %s are back to their usual pattern%s", e.Station, after(e))
	case e.Detail == detector.DetailRecurring:
		return fmt.Sprintf("%s has stopped spiking%s", name, after(e))
	case e.Kind == detector.KindVariance:
		return fmt.Sprintf("%s is back to its usual scatter%s", name, after(e))
	case e.Kind == detector.KindFlatline:
		return fmt.Sprintf("%s is moving again%s", name, after(e))
	}
	return fmt.Sprintf("%s is back to normal%s", name, after(e))
}

func causeClause(cause detector.Cause, looks string) string {
	switch cause {
	case detector.CauseSensor:
		return "; it " + looks + " like the sensor, not the water"
	case detector.CauseWater:
		return "; it " + looks + " like the water, not a sensor"
	}
	return ""
}

func size(e Event) (from, to float64) {
	if e.From == nil || e.To == nil {
		return 0, 0
	}
	return *e.From, *e.To
}

func direction(e Event, up, down string) string {
	if from, to := size(e); to < from {
		return down
	}
	return up
}

// subject names what an event is about, for the middle of a sentence.
func subject(e Event) string {
	switch {
	case e.Group != "":
		return "group " + e.Group
	case e.Station == "":
		return "the network"
	case e.Variable == "":
		return "station " + e.Station
	}
	return e.Variable + " at " + e.Station
}

// opening is the subject at the start of a sentence. Only a plain word gains a
// capital: names such as pH, do and no3 keep their spelling.
func opening(e Event) string {
	text := subject(e)
	if e.Group == "" && e.Station == "" {
		return "The network"
	}
	word, _, _ := strings.Cut(text, " ")
	if len(word) < 4 || strings.Trim(word, "abcdefghijklmnopqrstuvwxyz") != "" {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// variables lists in brackets the variables that a station's event is about.
func variables(e Event) string {
	if len(e.Series) == 0 {
		return ""
	}
	names := make([]string, len(e.Series))
	for i, series := range e.Series {
		names[i] = strings.TrimPrefix(series, e.Station+"/")
	}
	return " (" + list(names) + ")"
}
