package detector

import (
	"reflect"
	"testing"
	"time"
)

// record returns the next readings of the river, without sending them.
func (b *simulation) record(count int) (readings []Reading) {
	for range count {
		value := b.river()
		b.now = b.now.Add(b.step)
		readings = append(readings, Reading{Station: "weir", Variable: "level", Time: b.now, Value: value})
	}
	return readings
}

// deliver has readings arrive now, or when they are dated if that is later.
func (b *simulation) deliver(now time.Time, want Admission, readings ...Reading) {
	b.t.Helper()
	for _, r := range readings {
		if r.Time.After(now) {
			now = r.Time
		}
		if got := b.station.Receive(r, now, &b.out); got != want {
			b.t.Fatalf("the reading of %v has admission %d, want %d", r.Time, got, want)
		}
	}
}

// expectAsInOrder requires the windows of a station that got the readings in order, and one final grade for each.
func (b *simulation) expectAsInOrder(readings []Reading) {
	b.t.Helper()
	twin := newSimulation(b.t, Settings{})
	twin.deliver(time.Time{}, Accepted, readings...)
	if !reflect.DeepEqual(b.station.Windows("level"), twin.station.Windows("level")) {
		b.t.Error("the windows differ from those of readings in order")
	}
	got, want := b.station.Status()[0], twin.station.Status()[0]
	within(b.t, "the hours watched", got.Watched.Hours(), want.Watched.Hours(), 1)
	if got.Watched = want.Watched; got != want {
		b.t.Errorf("the status is %+v, want %+v", got, want)
	}
	if graded := len(b.flagsSince(time.Time{})); graded != len(readings) {
		b.t.Errorf("%d final grades for %d readings", graded, len(readings))
	}
}

func TestHistoryAfterTheLiveFeedIsLearnedAsIfItHadComeFirst(t *testing.T) {
	const month = 30 * perDay
	for _, live := range []int{1, 3, 40} {
		b := newSimulation(t, Settings{})
		all := b.record(month + live + 3)
		now := all[month+live-1].Time
		b.deliver(time.Time{}, Accepted, all[month:month+live]...)
		for part := range 3 { // the live feed goes on meanwhile
			b.deliver(now, Accepted, all[part*month/3:(part+1)*month/3]...)
			b.restart()
			now = now.Add(b.step)
			b.deliver(now, Accepted, all[month+live+part])
		}
		b.deliver(b.now, Duplicate, all...)
		b.expectAsInOrder(all)
		b.out.Reset()
		b.expectSight()
	}
}

func TestHistoryThatEndsLongBeforeTheLiveFeedIsLearned(t *testing.T) {
	b := newSimulation(t, Settings{})
	past := b.record(30 * perDay)
	b.now = b.now.AddDate(5, 0, 0)
	b.runOff(1, 0, 0)
	b.deliver(b.now, Accepted, past[len(past)-1]) // a stray, which must not keep out the rest
	b.deliver(b.now, Accepted, past[:len(past)-1]...)
	if b.station.Status()[0].Learning {
		t.Error("the series is still learning")
	}
	b.runOff(historyPause, 0, 0)
	if b.station.series[0].history != nil {
		t.Error("the history's own series is still kept")
	}
	b.out.Reset()
	b.expectSight()
}

func TestABufferAfterALongOutageIsLearnedAndTheLiveReadingStands(t *testing.T) {
	b := newSimulation(t, Settings{})
	all := b.record(33 * perDay)
	before, buffer, live := all[:30*perDay], all[30*perDay:len(all)-1], all[len(all)-1]
	b.deliver(time.Time{}, Accepted, before...)
	b.deliver(b.now, Accepted, live)
	b.deliver(b.now, Accepted, buffer...)
	if len(b.out.Retracted) > 0 {
		t.Errorf("retracted %+v", b.out.Retracted)
	}
	b.expectAsInOrder(all)
}

func TestSomeOldReadingsAreNoHistory(t *testing.T) {
	young, old := newSimulation(t, Settings{}), warmSimulation(t, Settings{})
	young.unit = "m"
	first := young.run(20, nil)
	for name, got := range map[string]Admission{
		"for a series that has learned": old.at(first.AddDate(0, -1, 0), "level", 10),
		"just before the first reading": young.at(first.Add(-time.Hour), "level", 10),
		"from a clock that was reset":   young.at(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), "level", 10),
		"in another unit":               young.station.Observe(Reading{Variable: "level", Time: first.AddDate(0, -1, 0), Value: 33, Unit: "ft"}, &young.out),
	} {
		if got != Late {
			t.Errorf("an old reading %s has admission %d", name, got)
		}
	}
}

func TestAnUnevenSeriesTellsHistoryFromItsOwnReadingsSentAgain(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.step = time.Minute
	history, own := b.record(1000), b.record(1000)
	for i := range own {
		own[i].Time = own[i].Time.Add(time.Duration(b.random.IntN(1e6)) * time.Microsecond)
	}
	b.deliver(time.Time{}, Accepted, own...)
	b.restart()
	if b.deliver(b.now, Late, own[:500]...); !b.station.HasForgotten("level", own[0].Time) {
		t.Error("the series does not know that it has forgotten its first times")
	}
	b.deliver(b.now, Accepted, history...)
}
