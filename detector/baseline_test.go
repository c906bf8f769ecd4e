package detector

import (
	"math"
	"testing"
	"time"
)

// inflow is the simulated inflow of a district at a local time: peaks morning and evening, and later mornings at the weekend.
func inflow(at time.Time) float64 {
	hour := float64(at.Hour()) + float64(at.Minute())/60
	peak := func(centre, width float64) float64 {
		return math.Exp(-(hour - centre) * (hour - centre) / (width * width))
	}
	if day := at.Weekday(); day == time.Saturday || day == time.Sunday {
		return 18 + 20*peak(10.5, 2) + 24*peak(19, 2.5)
	}
	return 18 + 32*peak(7, 1.5) + 10*peak(13, 3) + 24*peak(19, 2.5)
}

// tide is a simulated level, with the main lunar and solar constituents.
func tide(at time.Time) float64 {
	hours := float64(at.Unix()) / 3600
	wave := func(size, period float64) float64 { return size * math.Sin(2*math.Pi*hours/period) }
	return 3 + wave(0.9, 12.42) + wave(0.25, 12) + wave(0.2, 23.93)
}

// follow sends a curve for a while, with noise and an offset. It returns the time of the first reading.
func (b *simulation) follow(span time.Duration, curve func(time.Time) float64, noise, offset float64) time.Time {
	b.t.Helper()
	first := b.now.Add(b.step)
	for range int(span / b.step) {
		b.send(math.Round(1000*(curve(b.now.Add(b.step))+offset+noise*b.random.NormFloat64())) / 1000)
	}
	return first
}

// The burst is a tenth of the mean flow.
func TestABurstStandsOutFromTheWorkingWeekUntilItIsMended(t *testing.T) {
	for _, step := range []time.Duration{time.Minute, 15 * time.Minute, time.Hour} {
		for _, weekday := range []int{1, 5} {
			b := newSimulation(t, Settings{})
			b.step = step
			noise := 1.5 * math.Sqrt(float64(15*time.Minute)/float64(step))
			b.follow(time.Duration(42+weekday)*oneDay+9*time.Hour, inflow, noise, 0)
			b.out.Reset()
			onset := b.follow(2*oneDay, inflow, noise, 3)
			b.restart()
			mended := b.follow(oneDay, inflow, noise, 0)

			burst := b.only(KindShift)
			if d := burst.first; d.Time.Sub(onset) > 12*time.Hour || d.Onset.Sub(onset).Abs() > 3*time.Hour || d.Detail != DetailDeparture {
				t.Errorf("every %v: a burst at %v is reported as %+v", step, onset, d)
			}
			within(t, "the burst's size", burst.first.To-burst.first.From, 3, 1.5)
			if d := burst.last; d.Active || d.Learned || d.Time.Before(mended) {
				t.Errorf("every %v: a burst that was mended at %v ends as %+v", step, mended, d)
			}
		}
	}
}

func TestABurstThatLastsIsLearnedAndTheNextIsFound(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.follow(42*oneDay, inflow, 1, 0)
	b.out.Reset()
	if b.follow(10*oneDay, inflow, 1, 3); !b.only(KindShift).last.Learned {
		t.Errorf("it ends as %+v", b.only(KindShift).last)
	}
	b.out.Reset()
	b.follow(18*time.Hour, inflow, 1, 6)
	b.only(KindShift)
}

func TestTheWeekGoesByLocalTime(t *testing.T) {
	rome, err := time.LoadLocation("Europe/Rome")
	if err != nil {
		t.Skip("this machine has no time zones")
	}
	local := func(at time.Time) float64 { return inflow(at.In(rome)) }
	worst := func(zone *time.Location) (miss float64) {
		b := newSimulation(t, Settings{Zone: zone})
		b.now = time.Date(2021, 2, 15, 0, 0, 0, 0, time.UTC)
		b.follow(43*oneDay+12*time.Hour, local, 1, 0) // to the Tuesday after the clocks went forward
		for _, p := range b.station.Windows("level")[0].Points {
			miss = max(miss, math.Abs((p.Low+p.High)/2-local(p.Time)))
		}
		return miss
	}
	// A line between hourly means misses the top of the morning peak by about 4.
	if with, without := worst(rome), worst(nil); with > 6 || without < 12 {
		t.Errorf("the expectation is out by up to %.1f with the zone, and %.1f without", with, without)
	}
}

func TestTheBandIsHonestAndDoesNotFollowAFault(t *testing.T) {
	washed := func(at time.Time) float64 { return 1 + 0.5*math.Sin(2*math.Pi*float64(at.Unix())/(31*3600)) }
	for name, c := range map[string]struct {
		curve         func(time.Time) float64
		noise, widest float64
	}{"demand": {inflow, 1, 16}, "tide": {tide, 0.01, 0.9}, "a period of 31 hours": {washed, 0.01, 0.3}} {
		b := newSimulation(t, Settings{})
		b.follow(60*oneDay, c.curve, c.noise, 0)
		var inside, width, count float64
		for range 20 {
			b.follow(16*time.Hour, c.curve, c.noise, 0)
			for _, p := range b.station.Windows("level")[0].Points {
				if count, width = count+1, width+p.High-p.Low; p.Low <= p.Value && p.Value <= p.High {
					inside++
				}
			}
		}
		if inside/count < 0.97 || width/count > c.widest {
			t.Errorf("%s: the band is %.2f wide, and holds %.3f of the readings", name, width/count, inside/count)
		}
		b.follow(8*time.Hour, c.curve, c.noise, 2*c.widest)
		if p := b.station.Windows("level")[0].Points[63]; p.Value <= p.High {
			t.Errorf("%s: after 8 hours the band has followed a fault: %+v", name, p)
		}
	}
}

func TestATideGaugeThatSlipsIsFoundAndItsRepairIsNoNewFault(t *testing.T) {
	for _, slip := range []float64{0.3, -0.15} {
		for hour := range 6 {
			b := newSimulation(t, Settings{})
			b.follow(40*oneDay+time.Duration(2*hour)*time.Hour, tide, 0.008, 0)
			b.out.Reset()
			onset := b.follow(9*time.Hour, tide, 0.008, slip)
			b.restart()
			repaired := b.follow(oneDay, tide, 0.008, 0)
			incident := b.only(KindShift)
			if d := incident.first; !d.Onset.Equal(onset) || d.Time.Sub(onset) > time.Hour {
				t.Errorf("a slip of %g at %v is reported as %+v", slip, onset, d)
			}
			within(t, "the slip", incident.first.To-incident.first.From, slip, 0.06)
			if d := incident.last; d.Active || d.Learned || d.Time.Before(repaired) {
				t.Errorf("a slip of %g that was repaired at %v ends as %+v", slip, repaired, d)
			}
		}
	}
}
