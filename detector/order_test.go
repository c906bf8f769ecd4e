package detector

import (
	"bytes"
	"testing"
	"time"
)

// receive sends a reading that is dated off from the simulation's clock, at which it arrives.
func (b *simulation) receive(off time.Duration, value float64) Admission {
	return b.station.Receive(Reading{Station: "weir", Variable: "level", Time: b.now.Add(off), Value: value}, b.now, &b.out)
}

// runOff sends readings of the river from a clock that is off, and requires that each is accepted.
func (b *simulation) runOff(count int, off time.Duration, offset float64) {
	b.t.Helper()
	for range count {
		value := b.river() + offset
		b.now = b.now.Add(b.step)
		if got := b.receive(off, value); got != Accepted {
			b.t.Fatalf("the reading that arrived at %v has admission %d", b.now, got)
		}
	}
}

func (b *simulation) stored() []byte {
	b.t.Helper()
	data, err := b.station.AppendBinary(nil)
	if err != nil {
		b.t.Fatal(err)
	}
	return data
}

// restart replaces the station with one that is restored from its bytes.
func (b *simulation) restart() {
	b.t.Helper()
	data := b.stored()
	b.station = NewStation("weir", b.station.settings)
	if err := b.station.UnmarshalBinary(data); err != nil {
		b.t.Fatal(err)
	}
	if !bytes.Equal(b.stored(), data) {
		b.t.Fatal("the restored station differs")
	}
}

// expectSight requires a calm day, and then an incident for a step.
func (b *simulation) expectSight() {
	b.t.Helper()
	b.runOff(perDay, 0, 0)
	if incidents := b.incidents(); len(incidents) > 0 {
		b.t.Fatalf("a calm river raised %+v", incidents)
	}
	onset := b.now.Add(b.step)
	if b.runOff(8, 0, 1.5); !b.only(KindShift).first.Onset.Equal(onset) {
		b.t.Errorf("the step at %v is reported as %+v", onset, b.only(KindShift).first)
	}
}

func TestReadingsDatedAfterTheirArrivalAreRetracted(t *testing.T) {
	for _, ahead := range []time.Duration{20 * time.Minute, time.Hour, 8 * time.Hour, 23 * time.Hour} {
		for _, strays := range []int{1, 3} {
			b, twin := warmSimulation(t, Settings{}), warmSimulation(t, Settings{})
			for i := range strays {
				b.receive(ahead+[]time.Duration{0, 5, 6}[i]*b.step, 55)
			}
			b.restart()
			b.runOff(1, 0, 0)
			twin.runOff(1, 0, 0)
			if len(b.out.Retracted) != strays || b.out.Retracted[0].Value != 55 {
				t.Fatalf("%d strays, %v ahead: retracted %+v", strays, ahead, b.out.Retracted)
			}
			if got, want := b.station.Windows("level")[0], twin.station.Windows("level")[0]; got.Points[63].High != want.Points[63].High {
				t.Errorf("%d strays, %v ahead, changed what is expected", strays, ahead)
			}
			b.expectSight()
		}
	}
}

func TestAStrayThatBeginsASeriesIsRetracted(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.receive(8*time.Hour, 55)
	if b.runOff(3, 0, 0); len(b.out.Retracted) != 1 {
		t.Errorf("retracted %+v", b.out.Retracted)
	}
	b = newSimulation(t, Settings{})
	b.runOff(5, 7*time.Hour, 0)
	if got := b.receive(-21*365*oneDay, 10); got != Late || len(b.out.Retracted) > 0 {
		t.Errorf("a reading from a clock that was reset has admission %d, and retracted %+v", got, b.out.Retracted)
	}
}

func TestAFastClockThatIsPutRightMakesNoReadingLate(t *testing.T) {
	for _, fast := range []time.Duration{25 * time.Minute, time.Hour, 7 * time.Hour} {
		b := warmSimulation(t, Settings{})
		b.runOff(3*perDay, fast, 0)
		b.restart()
		b.out.Reset()
		b.runOff(1, 0, 0)
		if want := int(fast / b.step); len(b.out.Retracted) != want {
			t.Errorf("%v fast: %d readings were retracted, want the %d that are dated from the right one on", fast, len(b.out.Retracted), want)
		}
		for _, window := range b.station.Windows("level") {
			for i := 1; i < len(window.Points); i++ {
				if !window.Points[i].Time.After(window.Points[i-1].Time) {
					t.Fatalf("%v fast: the window of %v is out of order at %v", fast, window.Step, window.Points[i].Time)
				}
			}
		}
		if fast > time.Hour { // the daily cycle has to be learned anew
			b.runOff(7*perDay, 0, 0)
			b.out.Reset()
		}
		b.expectSight()
	}
}

func TestReadingsThatAreDatedByTheHostAreWatchedWhenItsClockStepsBack(t *testing.T) {
	b := warmSimulation(t, Settings{FalseAlertInterval: 365 * oneDay}) // so that an alert is no chance
	b.runOff(perDay, 0, 0)
	b.now = b.now.Add(-time.Hour)
	b.expectSight()
}

func TestAClockThatIsAlwaysAheadCanStillRepeatAndBeLate(t *testing.T) {
	const ahead = 7 * time.Hour
	b := newSimulation(t, Settings{})
	b.runOff(30*perDay, ahead, 0)
	latest := b.station.Status()[0]
	for off, want := range map[time.Duration]Admission{ahead: Duplicate, ahead - time.Hour: Conflict, ahead - 70*time.Minute: Late, -610 * time.Minute: Late} {
		if got := b.receive(off, latest.Value); got != want {
			t.Errorf("a reading dated %v after its arrival has admission %d, want %d", off, got, want)
		}
	}
	if len(b.out.Retracted) > 0 {
		t.Errorf("retracted %+v", b.out.Retracted)
	}
}

func TestAClockThatIsAlwaysAheadCanSendItsRecordAgain(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.step = time.Minute
	record := b.record(2000)
	arrived := b.now.Add(-7 * time.Hour)
	for _, want := range []Admission{Accepted, Duplicate} {
		for _, r := range record {
			if got := b.station.Receive(r, arrived, &b.out); got != want {
				t.Fatalf("the reading of %v has admission %d, want %d", r.Time, got, want)
			}
		}
	}
}

func TestAFastClockIsPutRightThoughItsReadingsTakeHoursToArrive(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.runOff(perDay, 5*time.Hour, 0)
	if b.runOff(perDay, -3*time.Hour, 0); len(b.out.Retracted) != 32 {
		t.Errorf("%d readings were retracted, want those of 8 hours", len(b.out.Retracted))
	}
}

func TestARevisionIsKeptBeforeTheCadenceIsKnown(t *testing.T) {
	b := newSimulation(t, Settings{})
	first := b.run(3, nil)
	if got := b.at(first, "level", 0.02); got != Conflict {
		t.Errorf("the revision has admission %d", got)
	}
	b.run(3, nil)
	if p := b.station.Windows("level")[0].Points[0]; !p.Time.Equal(first) || p.Value != 0.02 {
		t.Errorf("the first point is %+v", p)
	}
}
