package admit

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const hour = expect.Hour

func orderOf(stamps ...Stamp) *Order {
	order := new(Order)
	for _, at := range stamps {
		order.Add(at, 1)
	}
	return order
}

func onTime(time int64) Stamp { return Stamp{time, time} }

func TestEachTimeHasItsPlace(t *testing.T) {
	order := orderOf(onTime(0), onTime(hour), onTime(2*hour), onTime(10*hour))
	for at, want := range map[Stamp]Place{
		onTime(11 * hour): InOrder, onTime(60 * hour): InOrder, onTime(61 * hour): FarAhead,
		{hour, 11 * hour}: Repeated, {10 * hour, 11 * hour}: Repeated, {3 * hour, 11 * hour}: Late, {-hour, 11 * hour}: Late,
		{11*hour + minute, 11 * hour}: InOrder, {12 * hour, 11 * hour}: Ahead,
	} {
		if got := order.Place(at, hour); got != want {
			t.Errorf("%v has place %d, want %d", at, got, want)
		}
	}
	alwaysAhead := orderOf(Stamp{7 * hour, 0})
	if got := alwaysAhead.Place(Stamp{8 * hour, 0}, hour); got != InOrder {
		t.Errorf("the next reading of an upload from a fast clock has place %d", got)
	}
}

func TestAReadingOutOfOrderJudgesAClockJump(t *testing.T) {
	const now = 1000 * hour
	for name, c := range map[string]struct {
		from     int64
		jump, at Stamp
		want     Verdict
	}{
		"a stray":                     {now, Stamp{now + 8*hour, now}, onTime(now + hour), Misdated},
		"a stray, nearly reached":     {now, Stamp{now + 8*hour, now}, onTime(now + 7*hour), Misdated},
		"a stray, and an old reading": {now, Stamp{now + 8*hour, now}, Stamp{now - hour, now}, Unrelated},
		"a wrong date in a backlog":   {0, Stamp{500 * hour, now}, Stamp{hour, now}, Misdated},
		"a buffer, newest first":      {0, onTime(now), Stamp{now - hour, now}, Unrelated},
		"a buffer, oldest first":      {0, onTime(now), Stamp{hour, now}, Outage},
		"a buffer, a little fast":     {0, Stamp{now + minute, now}, Stamp{hour, now}, Outage},
		"the host's clock came back":  {0, onTime(now), onTime(hour), Misdated},
	} {
		jump := NewClockJump([]byte{1}, orderOf(onTime(c.from)), c.jump)
		jump.Follow(c.jump, 1)
		if got := jump.Judge(c.at, hour); got != c.want {
			t.Errorf("%s: the verdict is %d, want %d", name, got, c.want)
		}
		if jump.Follow(onTime(c.jump.Time+hour), 1); jump.Judge(c.at, hour) != Unrelated {
			t.Errorf("%s: the jump does not stand after a right reading that follows it", name)
		}
	}
}

func TestATimelineIsCutAndJoinedLikeASetOfTimes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	build := func(until int64) (line timeline, times []int64) {
		for time := random.Int64N(5); time < until; time += []int64{2, 2, 2, 3, 7}[random.IntN(5)] {
			line.add(time)
			times = append(times, time)
		}
		return line, times
	}
	for range 200 {
		line, times := build(100)
		until, end := random.Int64N(100), random.Int64N(110)
		earlier, want := build(until)
		line.prepend(&earlier, until)
		line.cutAt(end)
		want = append(want, slices.DeleteFunc(times, func(time int64) bool { return time < until })...)
		for time := range int64(110) {
			if line.holds(time) != (time < end && slices.Contains(want, time)) {
				t.Fatalf("joined at %d and cut at %d, %v is wrong about %d", until, end, line.runs, time)
			}
		}
	}
}
