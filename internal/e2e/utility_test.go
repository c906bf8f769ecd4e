package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// A utility's signals, simulated every 15 minutes for 120 days. Each one's fault begins on day 100.
const utilityDays, utilityFaultDay = 120, 100

var utilityStart = time.Date(2025, 2, 3, 0, 0, 0, 0, time.UTC) // a Monday

// A utility simulates a district, its tank and pump, and the works that feed it.
type utility struct {
	*rand.Rand
	total, tank, veer, wash float64
	pumping                 bool
}

// use is the district's demand in L/s, with a later morning at weekends.
func (u *utility) use(hours float64) float64 {
	hour, morning := math.Mod(hours, 24), 7.5
	if int(hours/24)%7 >= 5 {
		morning = 9.5
	}
	bump := func(at, width float64) float64 { return math.Exp(-(hour - at) * (hour - at) / width) }
	return (14 + 24*bump(morning, 4) + 9*bump(13, 12) + 19*bump(20, 6)) * (1 + 0.025*u.NormFloat64())
}

func (u *utility) read(hours float64) map[string]string {
	broken := 0.0
	if hours >= 24*utilityFaultDay {
		broken = 1
	}
	flow := u.use(hours) + 5*broken
	u.total = math.Mod(u.total+0.9*flow, 32768)
	u.pumping = broken == 0 && u.tank < 5 && (u.pumping || u.tank < 3.2)
	pump := 0.0
	if u.pumping {
		pump = 1
	}
	u.tank = max(u.tank+0.004*(70*pump-u.use(math.Mod(hours, 24))), 0)
	u.veer = 0.97*u.veer + 8*u.NormFloat64()
	if u.wash *= 0.55; math.Mod(hours, 28) == 0 {
		u.wash = 0.25
	}
	tide := 3 + 1.2*math.Sin(2*math.Pi*hours/12.42) + 0.35*math.Sin(2*math.Pi*hours/12) + 0.1*math.Sin(2*math.Pi*hours/25.82)
	return map[string]string{
		"inflow": fmt.Sprintf("%.1f", flow), "total": fmt.Sprintf("%.0f", u.total),
		"tank": fmt.Sprintf("%.2f", u.tank+0.006*u.NormFloat64()), "pump": fmt.Sprint(pump),
		"tide":   fmt.Sprintf("%.3f", tide+0.012*u.NormFloat64()-0.3*broken),
		"wind":   fmt.Sprintf("%.0f", math.Mod(740+u.veer, 360)),
		"filter": fmt.Sprintf("%.3f", 0.06+u.wash+0.004*u.NormFloat64()+0.14*broken),
	}
}

func TestAUtilitysSignalsKeepToTheBudgetAndShowTheirFaults(t *testing.T) {
	t.Parallel()
	u, fault := utility{Rand: rand.New(rand.NewPCG(3, 3)), tank: 4}, utilityStart.AddDate(0, 0, utilityFaultDay)
	var text strings.Builder
	var tankLow time.Time
	text.WriteString("station,variable,time,value\n")
	for i := range utilityDays * 96 {
		at := utilityStart.Add(time.Duration(i) * 15 * time.Minute)
		for name, value := range u.read(float64(i) / 4) {
			fmt.Fprintf(&text, "sim-%s,%s,%s,%s\n", name, name, at.Format(time.RFC3339), value)
		}
		if tankLow.IsZero() && at.After(fault) && u.tank < 3 {
			tankLow = at
		}
	}
	events := replay(t, writeFile(t, "config.yaml", "defaults: {false_alert_interval: 30d}\n"), writeFile(t, "simulated.csv", text.String()))
	for name, want := range map[string]struct {
		by   time.Time
		says string
	}{
		"inflow": {fault.Add(6 * time.Hour), "above what was expected"},
		"total":  {fault.Add(6 * time.Hour), "The rate of total"},
		"tide":   {fault.Add(time.Hour), "fell from about"},
		"tank":   {tankLow.Add(time.Hour), "has been below"},
		"pump":   {fault.Add(15 * time.Hour), "has been off for"},
		"filter": {fault.Add(3 * time.Hour), "Filter at sim-filter"},
		"wind":   {},
	} {
		var before, after []alerts.Event
		for _, e := range events {
			switch known := func(other alerts.Event) bool { return other.ID == e.ID }; {
			case e.Variable != name || slices.ContainsFunc(before, known) || slices.ContainsFunc(after, known):
			case e.Time.Before(fault) || want.says == "":
				before = append(before, e)
			default:
				after = append(after, e)
			}
		}
		if len(before) > utilityDays/30 || len(after) > 3 {
			t.Errorf("%s raised %d alerts while nothing was wrong, and %d for one fault: %+v %+v", name, len(before), len(after), before, after)
		}
		if want.says != "" && (len(after) == 0 || after[0].Time.After(want.by) || !strings.Contains(after[0].Summary, want.says)) {
			t.Errorf("%s should say %q by %v, and gave %+v", name, want.says, want.by, after)
		}
	}
}
