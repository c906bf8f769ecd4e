package daemon

import (
	"encoding/json"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/subject"
)

// rejectedSubject carries what could not be used, with the reason.
const rejectedSubject = "gauge.rejected"

// Notices are rejections and flags. They page nobody and can be as many as the
// readings, so they skip the outbox: each is published at most once, after its commit.
const (
	flagPrefix      = "gauge.flags."
	unflaggedPrefix = "gauge.unflagged."
	// maxOriginal keeps a notice under NATS's 1 MiB even if every byte has to be escaped.
	maxOriginal = 64 << 10
)

type rejection struct {
	message   ingest.Message
	reason    string
	original  []byte            // nil when only the decoded reading is at hand
	reading   *detector.Reading // nil when it could not be decoded
	retracted bool
}

type rejectionNotice struct {
	Reason    string       `json:"reason"`
	Original  string       `json:"original"`
	Exact     []byte       `json:"original_base64,omitempty"`
	Truncated bool         `json:"truncated,omitempty"`
	Reading   *readingJSON `json:"reading,omitempty"`
	Retracted bool         `json:"retracted,omitempty"`
	Subject   string       `json:"subject"`
	Sequence  uint64       `json:"sequence"`
	Stored    time.Time    `json:"stored"`
}

type readingJSON struct {
	Station  string    `json:"station"`
	Variable string    `json:"variable"`
	Time     time.Time `json:"time"`
	Value    *float64  `json:"value"`
	Unit     string    `json:"unit,omitempty"`
}

type flagNotice struct {
	readingJSON
	Flag         detector.Flag `json:"flag"`
	OutlierScore *float64      `json:"outlier_score"`
	Tests        []string      `json:"tests"`
	Final        bool          `json:"final"`
	Replaces     detector.Flag `json:"replaces,omitempty"`
}

func (w *writer) publishNotices(c *commit) {
	for i := range c.rejections {
		w.publish(rejectedSubject, c.rejections[i].notice())
	}
	for _, g := range c.grades {
		prefix := flagPrefix
		if g.Flag == detector.Pass || g.Flag == detector.NotEvaluated {
			prefix = unflaggedPrefix
		}
		w.publish(prefix+subject.Encode(g.Reading.Station), flagNotice{
			readingJSON: toJSON(g.Reading), Flag: g.Flag, OutlierScore: finiteOrNil(g.OutlierScore),
			Tests: strings.Fields(g.Tests.String()), Final: g.Final, Replaces: g.Announced,
		})
	}
}

func (w *writer) publish(to string, notice any) {
	payload, err := json.Marshal(notice)
	if err == nil {
		err = w.conn.Publish(to, payload)
	}
	if err != nil {
		w.metrics.NoticeDropped()
	}
}

func (r *rejection) notice() rejectionNotice {
	n := rejectionNotice{Reason: r.reason, Retracted: r.retracted, Subject: r.message.Subject, Sequence: r.message.Sequence, Stored: r.message.Stored.UTC()}
	original := r.original
	if r.reading != nil {
		n.Reading = new(toJSON(*r.reading))
		if original == nil {
			original, _ = json.Marshal(n.Reading) // a failure recurs, and is counted, in publish
		}
	}
	if n.Truncated = len(original) > maxOriginal; n.Truncated {
		original = original[:maxOriginal]
	}
	if n.Original = string(original); !utf8.Valid(original) {
		n.Exact = original
	}
	return n
}

func toJSON(r detector.Reading) readingJSON {
	return readingJSON{r.Station, r.Variable, r.Time.UTC(), finiteOrNil(r.Value), r.Unit}
}

func finiteOrNil(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
