package health

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
)

func TestStepStallsOnlyWithoutProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Step
		expect := func(after time.Duration, want string) {
			t.Helper()
			time.Sleep(after)
			if got := fmt.Sprint(s.Stalled(10 * time.Second)); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		expect(time.Hour, "<nil>")
		s.Begin()
		expect(9*time.Second, "<nil>")
		s.Begin() // another attempt is no progress
		expect(time.Second, "no progress for 10s")
		s.Fail(errors.New("refused"))
		expect(0, "refused")
		s.Done()
		expect(time.Hour, "<nil>")
	})
}

func TestWhatFailingDestinationsStop(t *testing.T) {
	endpoints := []delivery.Endpoint{{Kind: "alertmanager", Name: "a1"}, {Kind: "alertmanager", Name: "a2"}, {Kind: "webhook", Name: "hook"}}
	for _, c := range []struct {
		failing                 string
		lasting                 time.Duration
		shown, heartbeat, ready bool
	}{
		{"nats a1 a2 hook", 9 * time.Second, false, true, true},
		{"a1 a2 hook", 59 * time.Second, true, true, true},
		{"a1", time.Hour, true, true, true},
		{"hook", time.Minute, true, false, true},
		{"hook", time.Hour, true, false, true},
		{"a1 a2", time.Hour, true, false, true},
		{"a1 a2 hook", 4 * time.Minute, true, false, true},
		{"a1 a2 hook", 5 * time.Minute, true, false, false},
		{"nats", 10 * time.Second, true, false, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			var d Destinations
			d.SetEndpoints(endpoints)
			for name := range strings.FieldsSeq(c.failing) {
				d.Failing(name, errors.New("refused"))
			}
			time.Sleep(c.lasting)
			got := d.Condition()
			if (len(got.Failing) > 0) != c.shown || (got.NotReady+got.NoHeartbeat == "") != c.heartbeat || (got.NotReady == "") != c.ready {
				t.Errorf("%+v gives %+v", c, got)
			}
			for name := range strings.FieldsSeq(c.failing) {
				d.Failing(name, nil)
			}
			if got := d.Condition(); len(got.Failing) > 0 || got.NotReady+got.NoHeartbeat != "" {
				t.Errorf("after %+v is over: %+v", c, got)
			}
		})
	}
}

func TestARefusedAlertStopsOnlyTheHeartbeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d Destinations
		d.SetEndpoints([]delivery.Endpoint{{Kind: "webhook", Name: "hook"}})
		d.Failing("hook", fmt.Errorf("%w: too large", delivery.ErrAlertRefused))
		time.Sleep(time.Hour)
		if got := d.Condition(); got.NotReady != "" || got.NoHeartbeat == "" || len(got.Failing) != 1 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestWhatAStreamRefuses(t *testing.T) {
	type config = jetstream.StreamConfig
	const refuseNew = jetstream.DiscardNew
	all := []string{"gauge.obs.>"}
	for _, c := range []struct {
		config       config
		accountLimit int64
		want         string
	}{
		{config{Subjects: all, MaxMsgs: 10, MaxBytes: 50_000}, -1, "<nil>"}, // it discards old messages
		{config{Subjects: all, MaxMsgs: 11, MaxBytes: 60_000, Discard: refuseNew}, 60_000, "<nil>"},
		{config{Subjects: []string{"gauge.obs.north.>"}}, -1, "<nil>"},
		{config{Sources: []*jetstream.StreamSource{{Name: "FIELD"}}}, -1, "<nil>"},
		{config{Subjects: []string{"other.>"}}, -1, "has the subjects"},
		{config{Subjects: all, MaxMsgs: 10, Discard: refuseNew}, -1, "is full"},
		{config{Subjects: all, MaxBytes: 54_000, Discard: refuseNew}, -1, "is full"},
		{config{Subjects: all, MaxMsgsPerSubject: 5, Discard: refuseNew, DiscardNewPerSubject: true}, -1, "is full"},
		{config{Subjects: all, MaxMsgSize: 10}, -1, "no message over 10 bytes"},
		{config{Subjects: all}, 54_000, "used up its storage"},
	} {
		s := Stream{Name: "S", Subjects: "gauge.obs.>", Examples: []string{"gauge.obs.a"}, SmallMessage: 48}
		info := jetstream.StreamInfo{Config: c.config, State: jetstream.StreamState{Msgs: 10, Bytes: 50_000, NumSubjects: 2}}
		account := jetstream.AccountInfo{Tier: jetstream.Tier{Store: 50_000, Limits: jetstream.AccountLimits{MaxStore: c.accountLimit}}}
		if got := fmt.Sprint(s.Refusal(&info, &account)); !strings.Contains(got, c.want) {
			t.Errorf("%+v gives %s, want %s", c.config, got, c.want)
		}
	}
}

func TestOtherDaemonsAreOfThisStreamAndBounded(t *testing.T) {
	self := Announcement{ID: "self", StreamCreated: time.Unix(1, 0)}
	var others OtherDaemons
	hear := func(id, name string, created time.Time) {
		data, err := json.Marshal(Announcement{ID: id, Name: name, StreamCreated: created})
		if err != nil {
			t.Fatal(err)
		}
		others.Hear(data, self)
	}
	others.Hear([]byte("{broken"), self)
	hear("1", "of another stream", time.Unix(2, 0))
	hear("2", strings.Repeat("long", 1000), self.StreamCreated)
	hear("3", "restarted", self.StreamCreated)
	hear("4", "restarted", self.StreamCreated)
	if got := others.Names(); !slices.Equal(got, []string{"restarted"}) {
		t.Errorf("the others are %q", got)
	}
	for i := range 1000 {
		hear(fmt.Sprint("many", i), fmt.Sprint(i), self.StreamCreated)
	}
	if got := len(others.Names()); got > 64 {
		t.Errorf("%d are kept", got)
	}
}
