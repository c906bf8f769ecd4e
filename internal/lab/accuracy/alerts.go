package accuracy

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// A period includes both of its ends.
type period struct{ from, to int64 }

func (p period) holds(t int64) bool { return p.from <= t && t <= p.to }

func anyHolds(periods []period, t int64) bool {
	return slices.ContainsFunc(periods, func(p period) bool { return p.holds(t) })
}

// periodsOf gathers rising times that are at most a gap apart, and widens each run of them.
func periodsOf(times []int64, gap, before, after int64) (all []period) {
	for i, t := range times {
		if i == 0 || t-times[i-1] > gap {
			all = append(all, period{from: t - before})
		}
		all[len(all)-1].to = t + after
	}
	return all
}

// An alert is an incident that would reach a person.
type alert struct {
	id            string
	series        []string
	kind          detector.Kind  // as first announced
	cause         detector.Cause // likewise
	detector      string         // likewise: the one with the strongest evidence
	critical      bool           // at any time
	raised, ended int64
}

// alertLog is in the order of raising.
type alertLog []alert

// logOf leaves out events of severity info, and those about missing readings. An incident that is never resolved lasts until the end.
func logOf(events []alerts.Event, end int64) (log alertLog) {
	for _, e := range events {
		i := slices.IndexFunc(log, func(a alert) bool { return a.id == e.ID })
		switch {
		case e.State == alerts.Resolved && i >= 0:
			log[i].ended = e.Time.Unix()
		case e.State == alerts.Resolved || e.Severity == detector.Info || e.Kind == detector.KindStale:
		case i >= 0:
			log[i].critical = log[i].critical || e.Severity == detector.Critical
		default:
			a := alert{id: e.ID, series: e.Series, kind: e.Kind, cause: e.Cause, critical: e.Severity == detector.Critical, raised: e.Time.Unix(), ended: end}
			if len(e.Evidence) > 0 {
				a.detector = e.Evidence[0].Detector
			}
			log = append(log, a)
		}
	}
	return log
}

func (log alertLog) where(keep func(alert) bool) alertLog {
	return slices.DeleteFunc(slices.Clone(log), func(a alert) bool { return !keep(a) })
}

func (log alertLog) on(series string) alertLog {
	return log.where(func(a alert) bool { return slices.Contains(a.series, series) })
}

func (log alertLog) during(p period) alertLog {
	return log.where(func(a alert) bool { return p.holds(a.raised) })
}

func (log alertLog) outside(periods []period) alertLog {
	return log.where(func(a alert) bool { return !anyHolds(periods, a.raised) })
}

// held is the time for which the alerts were open, added up.
func (log alertLog) held() (seconds int64) {
	for _, a := range log {
		seconds += a.ended - a.raised
	}
	return seconds
}

func (log alertLog) criticalShare() figure {
	return share("Critical", len(log.where(func(a alert) bool { return a.critical })), len(log))
}
