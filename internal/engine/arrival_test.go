package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

var year2000 = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// A field runs an engine by a clock of its own, and keeps the events of kind stale.
type field struct {
	*host
	now, since time.Time
	sent       int
	crashing   bool // before every wait
	events     []alerts.Event
}

// inFields runs a test twice, once with a crash between any two steps.
func inFields(t *testing.T, name, configText string, test func(f *field)) {
	for _, crashing := range []bool{false, true} {
		t.Run(fmt.Sprint(name, ", crashing ", crashing), func(t *testing.T) {
			t.Parallel()
			test(&field{host: newHost(t, configText, Options{}), now: start, since: start, crashing: crashing})
		})
	}
}

// upload sends in one message that many readings of x and y from each station, with values that never repeat.
func (f *field) upload(from time.Time, count int, step time.Duration, stations ...string) {
	var all []Observation
	for i := range count {
		f.sent++
		for _, station := range stations {
			for _, variable := range []string{"x", "y"} {
				r := detector.Reading{Station: station, Variable: variable, Time: from.Add(time.Duration(i) * step), Value: float64(f.sent%7) + float64(f.sent)/1e6}
				all = append(all, Observation{Reading: r, Stored: f.now})
			}
		}
	}
	f.events = append(f.events, staleEvents(f.feed(all...).Events)...)
}

// run has stations report that many times, a step apart, by a clock that is ahead by an offset.
func (f *field) run(count int, step, offset time.Duration, stations ...string) {
	for range count {
		f.wait(step)
		f.upload(f.now.Add(offset), 1, 0, stations...)
	}
}

// mature gives stations a history after which they have stopped learning.
func (f *field) mature(stations ...string) {
	const readings = 2000
	f.upload(f.now.Add(-(readings-1)*quarter), readings, quarter, stations...)
	if f.Totals().Learning > 0 {
		f.Fatal("still learning")
	}
}

// wait ticks every second at first, and then less and less often.
func (f *field) wait(span time.Duration) {
	for waited := time.Duration(0); waited < span; {
		step := min(max(time.Second, waited/4), span-waited)
		f.now = f.now.Add(step)
		f.events = append(f.events, f.Tick(f.now, f.since)...)
		if f.commit(); f.crashing && waited == 0 {
			f.crash()
		}
		waited += step
	}
}

// expect checks the events since the last call, as "firing clock a", and words that the last one must hold.
func (f *field) expect(want string, words ...string) {
	f.Helper()
	var got, summaries []string
	for _, e := range f.events {
		got, summaries = append(got, strings.TrimSpace(fmt.Sprint(e.State, " ", e.Topic, " ", e.Station))), append(summaries, e.Summary)
	}
	if strings.Join(got, ", ") != want {
		f.Fatalf("got %q, want %s; they say %q", got, want, summaries)
	}
	for _, word := range words {
		if last := summaries[len(summaries)-1]; !strings.Contains(last, word) {
			f.Errorf("%q lacks %q", last, word)
		}
	}
	f.events = nil
}

func stationNames(count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf("s%02d", i))
	}
	return names
}

func TestAClockThatIsSetBackIsNamed(t *testing.T) {
	for age, prepare := range map[string]func(*field){
		"young": func(f *field) { f.run(3, quarter, 0, "a") },
		"old":   func(f *field) { f.mature("a") },
	} {
		for offset, words := range map[time.Duration]string{
			-time.Hour: "1 hour behind", -67 * time.Minute: "67 minutes behind", -48 * time.Hour: "2 days behind", year2000.Sub(start): "24 years behind",
		} {
			inFields(t, age+", "+words, "", func(f *field) {
				prepare(f)
				f.run(3, quarter, offset, "a")
				f.wait(time.Second)
				f.expect("firing clock a", "clock", words)
				f.run(12, quarter, offset, "a")
				f.expect("")
				f.run(2, quarter, 0, "a")
				f.expect("resolved clock a")
				f.wait(4 * time.Hour)
				f.expect("firing silence a")
			})
		}
		inFields(t, age+", faster than its dates", "defaults: {stale_after: 10s}", func(f *field) {
			prepare(f)
			f.wait(time.Second)
			f.events = nil
			f.upload(f.now.Truncate(quarter).Add(quarter), 1, 0, "a")
			for i := range 20 {
				f.wait(time.Second)
				f.upload(start.Add(-48*time.Hour+time.Duration(i)*quarter), 1, 0, "a")
			}
			f.events = slices.DeleteFunc(f.events, func(e alerts.Event) bool { return e.State == alerts.Resolved })
			f.expect("firing clock a", "behind")
		})
		inFields(t, age+", a burst from 2000", "", func(f *field) {
			prepare(f)
			f.wait(quarter)
			f.upload(year2000, 40, quarter, "a")
			f.wait(10 * time.Second)
			f.expect("firing clock a", "24 years behind")
			f.wait(time.Hour)
			f.expect("firing silence a", "since "+f.now.Add(-time.Hour-10*time.Second).Format("15:04"))
		})
		inFields(t, age+", after a flat battery", "", func(f *field) {
			prepare(f)
			f.wait(6 * time.Hour)
			f.expect("firing silence a")
			f.run(4, quarter, year2000.Sub(f.now), "a")
			if open := staleEvents(f.Open()); len(open) != 1 || open[0].Topic != alerts.TopicClock {
				f.Errorf("open are %+v", open)
			}
		})
	}
	inFields(t, "never set", "", func(f *field) {
		f.run(5, quarter, year2000.Sub(start), "a")
		f.expect("firing clock a", "24 years behind")
		f.run(2, quarter, 0, "a")
		f.expect("resolved clock a")
	})
}

func TestOldReadingsAreNoWrongClock(t *testing.T) {
	const day = 24 * time.Hour
	for name, from := range map[string]time.Time{"a month": start.Add(-31 * day), "a month of 2019": time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC), "a month of 2000": year2000} {
		inFields(t, name, "", func(f *field) {
			f.upload(f.now, 1, 0, "a")
			for week := range 4 {
				f.wait(time.Second)
				f.upload(from.Add(time.Duration(week)*7*day), 7*96, quarter, "a")
			}
			f.wait(44 * time.Minute)
			f.expect("")
			f.wait(2 * time.Minute)
			f.expect("firing silence a") // the history has shown how often it reports
		})
	}
	for name, step := range map[string]time.Duration{"a buffer": quarter, "a buffer, newest first": -quarter} {
		inFields(t, name, "", func(f *field) {
			f.mature("a")
			f.run(1, 6*time.Hour, 0, "a")
			f.expect("firing silence a, resolved silence a")
			middle := f.now.Add(-3 * time.Hour)
			for i := -11; i <= 11; i++ {
				f.wait(2 * time.Second)
				f.upload(middle.Add(time.Duration(i)*step), 1, 0, "a")
			}
			f.wait(10 * time.Minute)
			f.expect("")
		})
	}
	inFields(t, "a buffer that is sent again and again", "defaults: {stale_after: 45m}", func(f *field) {
		f.mature("a")
		f.run(1, 6*time.Hour, 0, "a")
		f.events = nil
		for range 6 {
			f.upload(start.Add(quarter), 20, quarter, "a")
			f.wait(10 * time.Minute)
		}
		f.expect("firing silence a")
	})
	inFields(t, "a feed that is two hours late", "", func(f *field) {
		f.run(10, quarter, -2*time.Hour, "a")
		f.expect("")
	})
}

func TestAClockThatIsAheadGetsOneNotice(t *testing.T) {
	inFields(t, "7 hours", "", func(f *field) {
		f.run(20, quarter, 7*time.Hour, "a")
		if len(f.events) > 0 && f.events[0].Severity != detector.Info {
			f.Errorf("the severity is %s", f.events[0].Severity)
		}
		f.expect("firing clock a", "7 hours ahead", "(x and y)")
		f.run(8, quarter, 0, "a")
		f.expect("resolved clock a")
	})
	inFields(t, "in daily uploads", "", func(f *field) {
		for range 4 {
			f.upload(f.now.Add(-17*time.Hour+quarter), 96, quarter, "a")
			f.events = slices.DeleteFunc(f.events, func(e alerts.Event) bool { return e.Topic == alerts.TopicSilence })
			if len(f.events) > 1 {
				break
			}
			f.wait(24 * time.Hour)
		}
		f.expect("firing clock a", "7 hours ahead")
	})
	inFields(t, "a year, so that its readings are rejected", "", func(f *field) {
		f.run(3, quarter, 0, "a")
		f.run(20, quarter, 365*24*time.Hour, "a")
		f.expect("firing clock a", "1 year ahead", "set the clock")
	})
	inFields(t, "one stray", "", func(f *field) {
		f.mature("a")
		f.run(1, quarter, 8*time.Hour, "a")
		f.run(10, quarter, 0, "a")
		f.expect("")
	})
	inFields(t, "many stations, and later one that is reset", "", func(f *field) {
		f.run(8, quarter, 7*time.Hour, stationNames(12)...)
		f.expect("firing clock", "12 stations", "s00", "7 hours ahead")
		for range 5 {
			f.run(1, quarter, 7*time.Hour, stationNames(12)[:11]...)
			f.upload(year2000.Add(f.now.Sub(start)), 1, 0, "s11")
		}
		f.expect("firing clock s11", "24 years behind")
	})
}

func (f *field) garble(count int, step time.Duration, variable string, stations ...string) {
	for range count {
		f.wait(step)
		for _, station := range stations {
			f.Undecodable(station, variable, "the payload is not valid JSON", f.now)
		}
	}
}

func TestDropsInBulkRaiseAnAlert(t *testing.T) {
	inFields(t, "most are late", "", func(f *field) {
		f.mature("a")
		for i := range 8 {
			f.run(1, time.Second, quarter*time.Duration(i)/100, "a")
			f.upload(start.Add(-100*time.Hour+time.Duration(i)*time.Second), 3, quarter, "a")
		}
		f.expect("firing dropped a", "older than", "send each series in time order")
		f.run(15, time.Second, 2*time.Minute, "a")
		f.expect("resolved dropped a")
	})
	inFields(t, "most are late, from before what an uneven series remembers", "", func(f *field) {
		f.mature("a")
		for i := range 300 {
			f.now = f.now.Add(quarter + time.Duration(i%17)*time.Second)
			f.upload(f.now, 1, 0, "a")
		}
		for i := range 8 {
			f.run(1, quarter, 0, "a")
			f.upload(start.Add(-100*time.Hour+time.Duration(i)*time.Second), 3, quarter, "a")
		}
		f.expect("firing dropped a", "older than")
	})
	inFields(t, "a stopped clock", "", func(f *field) {
		f.mature("a")
		for range 12 {
			f.wait(quarter)
			f.upload(start, 1, 0, "a")
		}
		f.expect("firing dropped a", "clock has stopped")
		f.run(5, quarter, 0, "a")
		f.expect("resolved dropped a")
	})
	inFields(t, "a changed format, and then nothing", "", func(f *field) {
		f.mature("a")
		f.garble(20, quarter, "", "a")
		f.expect("firing dropped a", "not valid JSON", "check the format")
		f.wait(time.Hour)
		slices.SortFunc(f.events, func(a, b alerts.Event) int { return strings.Compare(string(a.Topic), string(b.Topic)) })
		f.expect("resolved dropped a, firing silence a", "since 05:00")
	})
	inFields(t, "one variable of a sound station", "", func(f *field) {
		f.mature("a")
		for range 8 {
			f.garble(1, quarter, "y", "a")
			f.feed(Observation{Reading: detector.Reading{Station: "a", Variable: "x", Time: f.now, Value: 1}, Stored: f.now})
		}
		f.expect("firing dropped a", "(y)")
	})
	inFields(t, "a station never seen before", "", func(f *field) {
		f.garble(10, time.Hour, "", "new")
		if _, err := f.Acknowledge(f.Open()[0].ID, alerts.Acknowledgement{By: "someone"}); err != nil {
			f.Error(err)
		}
		f.expect("firing dropped new", "3 of the 3 readings from station new")
		f.run(4, time.Hour, 0, "new")
		f.expect("resolved dropped new")
	})
	inFields(t, "many stations", "", func(f *field) {
		f.run(4, quarter, 0, stationNames(30)...)
		f.garble(12, quarter, "", stationNames(30)...)
		f.expect("firing dropped", "30 stations", "not valid JSON")
		f.run(4, quarter, 0, stationNames(30)...)
		f.expect("resolved dropped")
	})
	inFields(t, "many stations, and then others for another cause", "", func(f *field) {
		first, second := stationNames(16)[:8], stationNames(16)[8:]
		f.upload(f.now, 1, 0, second...)
		f.garble(8, time.Second, "", first...)
		f.expect("firing dropped", "8 stations")
		for range 8 {
			f.garble(1, time.Second, "", first...)
			f.upload(start, 1, 0, second...)
		}
		f.expect("firing dropped s08", "clock has stopped")
	})
	inFields(t, "more senders than are told apart", "", func(f *field) {
		f.garble(1, time.Second, "", stationNames(mostStrangers+100)...)
		f.wait(10 * time.Second)
		f.expect("firing dropped", "100 of the 100")
		if got := len(f.network.Senders); got != mostStrangers+1 {
			f.Errorf("%d senders are kept", got)
		}
	})
	inFields(t, "a retired station", "", func(f *field) {
		f.mature("a")
		f.garble(20, time.Second, "", "a")
		f.events = append(f.events, staleEvents(must(f.Retire("a", "someone", f.now)))...)
		f.wait(time.Minute)
		f.expect("firing dropped a, resolved dropped a", "retired")
	})
	inFields(t, "capacity", "capacity: {series: 2}", func(f *field) {
		f.run(8, quarter, 0, "a", "b", "c")
		f.expect("firing capacity", "4 readings", "c/y", "raise capacity.series")
		f.reconfigure("capacity: {series: 6}", f.now.Sub(start))
		f.wait(2 * time.Second)
		f.expect("resolved capacity")
	})
}

func TestHarmlessDropsRaiseNone(t *testing.T) {
	inFields(t, "a bad message now and then", "", func(f *field) {
		f.mature("a")
		for range 20 {
			f.garble(1, time.Minute, "", "a")
			f.run(1, quarter, 0, "a")
		}
		f.garble(1, time.Minute, "", "b")
		f.wait(quarter)
		f.expect("")
	})
	inFields(t, "a file with uneven times, sent again and again", "", func(f *field) {
		var file []Observation
		for i := range 3000 {
			file = append(file, live("a", "x", time.Duration(i-3000)*quarter+time.Duration(i*i%61)*time.Second, float64(i%7)))
		}
		for range 6 {
			for i := range file {
				file[i].Stored = f.now
			}
			f.feed(file...)
			f.wait(10 * time.Minute)
		}
		f.expect("firing silence a")
	})
}

func TestSilenceKeepsItsLengthWhenTheClockSteps(t *testing.T) {
	for step, words := range map[time.Duration]string{-time.Hour: "back by 1 hour", -48 * time.Hour: "back by 2 days", 48 * time.Hour: "forward by 2 days"} {
		inFields(t, words, "", func(f *field) {
			f.run(5, quarter, 0, "a", "b", "dead")
			f.wait(time.Minute)
			f.now, f.since = f.now.Add(step), f.since.Add(step)
			f.ShiftArrivals(step, f.now)
			f.CompareClocks(Clocks{HostStep: step}, f.now)
			f.commit()
			f.wait(2 * time.Second)
			f.expect("firing host_clock", words)
			f.run(4, 10*time.Minute, -step, "a", "b") // their own clocks are right
			f.wait(3*time.Minute + 57*time.Second)
			onlySilence := func() {
				f.events = slices.DeleteFunc(f.events, func(e alerts.Event) bool { return e.Topic == alerts.TopicHostClock })
			}
			onlySilence()
			f.expect("")
			f.wait(time.Second)
			f.expect("firing silence dead", "45 minutes")
		})
	}
}
