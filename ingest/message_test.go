package ingest_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const usualMessage = `{"station": "mendon", "variable": "turbidity", "time": "2019-06-01T12:15:00-07:00", "value": 4.2, "unit": "NTU"}`

func message(subject, payload string) ingest.Message {
	return ingest.Message{Subject: subject, Data: []byte(payload), Stored: time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)}
}

func show(observations []ingest.Observation) string {
	var lines []string
	for _, o := range observations {
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s/%s %s %v %s", o.Station, o.Variable, o.Time.Format(time.RFC3339Nano), o.Value, o.Unit)))
	}
	return strings.Join(lines, "; ")
}

func TestUsableMessages(t *testing.T) {
	const stored = " 2020-01-02T03:04:05Z "
	for _, c := range [][3]string{
		{"a.x", usualMessage, "mendon/turbidity 2019-06-01T19:15:00Z 4.2 NTU"},
		{"a.x", " -1500\n", "a/x" + stored + "-1500"},
		{"a", "-9999", "a/value" + stored + "-9999"},
		{"St%2E%20Mary.mg/L", `"1e3"`, "St. Mary/mg/L" + stored + "1000"},
		{"a.x", "NAN", "a/x" + stored + "NaN"},
		{"a.x", "null", "a/x" + stored + "NaN"},
		{"a.x", `{"value":"Ice","station":null,"time":null}`, "a/x" + stored + "NaN"},
		{"a.x", `{"value":NaN}`, "a/x" + stored + "NaN"},
		{"a.x", `{"Time":-0.25,"VALUE":0,"meta":{"value":["}"]}}`, "a/x 1969-12-31T23:59:59.75Z 0"},
		{"a.x", `{"time":1559416500.1,"value":1,"unit":"\u00b5S\/cm"}`, "a/x 2019-06-01T19:15:00.1Z 1 µS/cm"},
		{"a.x", `[]`, ""},
		{"St//Mary.pm2//5%2F%2F./", "1", "St.Mary/pm2.5//" + stored + "1"},
		{"a.x", `{"Timestamp":"2019-06-01T19:15:00Z","value":1}`, "a/x 2019-06-01T19:15:00Z 1"},
		{"a.x", `{"ts":1559416500,"time":null,"value":1}`, "a/x 2019-06-01T19:15:00Z 1"},
		{"a.x", `{"ts":5,"time":1559416500,"sent":"2020-01-01","value":1}`, "a/x 2019-06-01T19:15:00Z 1"},
		{"a.x", `{"time":null,"calibrated":"2019-01-01","value":1}`, "a/x" + stored + "1"},
		{"a.x", `{"uptime":86400,"timezone":"Etc/UTC","serial":1559416500,"value":1}`, "a/x" + stored + "1"},
		{"a.x", `[{"time":2,"value":1},{"time":1,"value":2},{"time":1,"value":3}]`,
			"a/x 1970-01-01T00:00:01Z 2; a/x 1970-01-01T00:00:01Z 3; a/x 1970-01-01T00:00:02Z 1"},
	} {
		got, rejections := new(ingest.Decoder).Decode(nil, message("gauge.obs."+c[0], c[1]))
		if show(got) != c[2] || rejections != nil {
			t.Errorf("%s gave %q and %q, want %q", c[1], show(got), rejections, c[2])
		}
	}
}

func TestUnusableItemsAreRejectedAloneOrInAnArray(t *testing.T) {
	for item, reason := range map[string]string{
		`{}`:                              `no "value"`,
		`{"value":1,"ts":1559416500000}`:  "milliseconds",
		`{"value":1,"ts":1,"datetime":2}`: "several fields",
		`{"value":1,"when":"2019-06-01T12:00:00Z"}`:                `"when" seems to hold a time`,
		`{"value":1,"measured_at":1559416500}`:                     "seems to hold a time",
		`{"value":1,"Date":"6/1/2019"}`:                            "seems to hold a time",
		`{"value":true}`:                                           "not a finite number",
		`{"value":"0x10"}`:                                         "not a finite number",
		`{"value":Infinity}`:                                       "not a finite number",
		`{"value":1e999}`:                                          "beyond",
		`{"value":-2e30}`:                                          "beyond",
		`{"value":1,"value":2}`:                                    "twice",
		`{"value":1,"unit":[1]}`:                                   "not a string",
		`{"value":1,"time":1559416500000}`:                         "milliseconds",
		`{"value":1,"time":"2019-06-01T12:00:00"}`:                 "no offset",
		`{"value":1,"time":"2019-02-29T12:00:00Z"}`:                "RFC 3339",
		`{"value":1,"time":"0001-01-01T00:00:00+01:00"}`:           "years 1 to 9999",
		`{"value":1,"station":" "}`:                                "empty",
		`{"value":1,"station":"a/b"}`:                              `"/"`,
		`{"value":1,"variable":"a\u0000b"}`:                        "control",
		`{"value":1,"variable":"\ud800"}`:                          "UTF-8",
		"{\"value\":1,\"variable\":\"\xb5\"}":                      "UTF-8",
		`{"value":1,"station":"` + strings.Repeat("x", 201) + `"}`: "longer",
	} {
		for payload, good := range map[string]int{item: 0, `[{"value":1}, ` + item + ` ,{"value":2}]`: 2} {
			got, rejections := new(ingest.Decoder).Decode(nil, message("gauge.obs.a", payload))
			if len(got) != good || len(rejections) != 1 || !strings.Contains(rejections[0].Reason, reason) || string(rejections[0].Original) != item {
				t.Errorf("%s gave %q and %q, want a rejection for %q", payload, show(got), rejections, reason)
			}
		}
	}
}

func TestUnusableMessagesAreRejectedWhole(t *testing.T) {
	for _, c := range [][3]string{
		{"gauge.obs.a", "", `no "value"`},
		{"gauge.obs.a", "4,2", "not a finite number"},
		{"gauge.obs.a", `[{"value":1},{"value":2`, "not valid JSON"},
		{"gauge.obs.a", `{"value":1}{"value":2}`, "not valid JSON"},
		{"gauge.obs.a", strings.Repeat("[", 1<<20), "deeper than 64"},
		{"gauge.obs.a", "[" + strings.Repeat(`{"value":1},`, 100_000) + "1]", "more than 100000 items"},
		{"gauge.obs.a", strings.Repeat("m v=1\n", 100_001), "more than 100000 items"},
		{"gauge.obs." + strings.Repeat("a", 2048), "1", "longer than 2048"},
		{"gauge.obs.%", "1", "names a station"},
		{"gauge.obs.a.b.c", "1", "%2E"},
		{"other", "1", "names a station"},
	} {
		got, rejections := new(ingest.Decoder).Decode(make([]ingest.Observation, 1), message(c[0], c[1]))
		if len(got) != 1 || len(rejections) != 1 || !strings.Contains(rejections[0].Reason, c[2]) || string(rejections[0].Original) != c[1] {
			t.Errorf("%.40s on %s gave %q and %.80q", c[1], c[0], show(got), rejections)
		}
	}
}

func TestUsualMessagesAllocateNothing(t *testing.T) {
	var decoder ingest.Decoder
	observations := make([]ingest.Observation, 0, 2)
	for _, payload := range []string{usualMessage, "4.2", `{"ts":1559416500,"value":1,"battery":"low"}`, usualLine, `[{"time":1559416500,"value":0.30000000000000004},{"time":5,"value":null}]`} {
		m := message("gauge.obs.St%20Mary.level", payload)
		if n := testing.AllocsPerRun(100, func() { decoder.Decode(observations, m) }); n != 0 {
			t.Errorf("%s takes %v allocations", payload, n)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	var decoder ingest.Decoder
	var observations []ingest.Observation
	m := message("gauge.obs.mendon", usualMessage)
	for b.Loop() {
		observations, _ = decoder.Decode(observations[:0], m)
	}
}

func seedMessages() []string {
	return []string{
		usualMessage,
		`{"value":-1.25e-3,"time":1559416500,"variable":"\ud83d\udca7 \"\u00e9\\","extra":[{"a":"]"},true]}`,
		`[{"value":null,"time":"2020-02-29T23:59:59.123456789Z"}, {"value":123456789.012345678}, 7]`,
	}
}

var otherTimeKey = regexp.MustCompile(`(?i)stamp"|"ts"|date_?time"`)

// compareWithStandardLibrary checks that the decoder and encoding/json agree on
// what is JSON, on the number of items, and on what a usable object says.
func compareWithStandardLibrary(t *testing.T, payload []byte) {
	m := message("gauge.obs.a.x", string(payload))
	got, rejections := new(ingest.Decoder).Decode(nil, m)
	start := bytes.TrimLeft(payload, " \t\r\n")
	if len(start) == 0 || start[0] != '{' && start[0] != '[' || bytes.Contains(payload, []byte("NaN")) || bytes.Contains(payload, []byte("Infinity")) {
		return
	}
	if len(rejections) == 1 && strings.Contains(rejections[0].Reason, "nests deeper") {
		return
	}
	syntaxError := len(rejections) == 1 && strings.HasPrefix(rejections[0].Reason, "the payload is not valid JSON")
	if syntaxError == json.Valid(payload) {
		t.Fatalf("%q gave %q", payload, rejections)
	}
	var items []json.RawMessage
	if json.Unmarshal(payload, &items) == nil && len(items) != len(got)+len(rejections) {
		t.Fatalf("%q has %d items, but gave %q and %q", payload, len(items), show(got), rejections)
	}
	want := struct {
		Station, Variable, Unit string
		Time                    any
		Value                   float64
	}{Station: "a", Variable: "x", Value: math.NaN()}
	if len(got) != 1 || json.Unmarshal(payload, &want) != nil {
		return
	}
	at := got[0].Time
	switch stamp := want.Time.(type) {
	case nil:
		if !otherTimeKey.Match(payload) {
			at = m.Stored
		}
	case float64:
		if stamp == math.Floor(stamp) {
			at = time.Unix(int64(stamp), 0)
		}
	case string:
		if parsed, err := time.Parse(time.RFC3339, stamp); err == nil {
			at = parsed
		}
	}
	trim := strings.TrimSpace
	expected := show([]ingest.Observation{{Station: trim(want.Station), Variable: trim(want.Variable), Time: at.UTC(), Value: want.Value, Unit: trim(want.Unit)}})
	if show(got) != expected {
		t.Fatalf("%q gave %q, want %q", payload, show(got), expected)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range seedMessages() {
		f.Add([]byte(seed))
	}
	f.Fuzz(compareWithStandardLibrary)
}

func TestMutatedMessagesAgreeWithTheStandardLibrary(t *testing.T) {
	const alphabet = "{}[]\",:\\u019.eE+- \n\x00\xffdZ"
	random := rand.New(rand.NewPCG(1, 2))
	seeds := seedMessages()
	for i := range 30_000 {
		payload := []byte(seeds[i%len(seeds)])
		for range 1 + random.IntN(3) {
			at := random.IntN(len(payload))
			inserted := []byte{alphabet[random.IntN(len(alphabet))]}
			payload = slices.Replace(payload, at, at+random.IntN(2), inserted[:random.IntN(2)]...)
		}
		compareWithStandardLibrary(t, payload)
	}
}

func TestARejectionNamesItsSender(t *testing.T) {
	for _, c := range []struct{ subject, payload, station, variable string }{
		{"gauge.obs.a.x", "\x01", "a", "x"},
		{"gauge.obs.gateway", `{"station":"a","variable":"x","value":"high"}`, "a", "x"},
		{"gauge.obs.gateway", `{"station":"a","value":`, "a", ""},
		{"gauge.obs.gateway", `[{"station":"a"}]`, "a", ""},
		{"gauge.obs.gateway", "water,station=a x=high", "a", ""},
		{"gauge.obs.a", `{"station":7,"value":1}`, "", ""},
	} {
		_, got := new(ingest.Decoder).Decode(nil, ingest.Message{Subject: c.subject, Data: []byte(c.payload), Stored: time.Now()})
		if len(got) != 1 || got[0].Station != c.station || got[0].Variable != c.variable {
			t.Errorf("%q on %s gave %+v", c.payload, c.subject, got)
		}
	}
}
