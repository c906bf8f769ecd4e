package health

import (
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// forgetAfter is how long a daemon counts after its last announcement.
	forgetAfter = 6 * time.Second
	// Anyone who may publish the announcements could send any, so what is kept of them is bounded.
	mostDaemons, longestName = 64, 300
)

// An Announcement is a daemon's word that it reads a stream.
type Announcement struct {
	ID   string `json:"id"` // new at each start
	Name string `json:"name"`
	// StreamCreated tells apart the streams of JetStream domains that share their subjects.
	StreamCreated time.Time `json:"stream_created"`
	Cluster       bool      `json:"cluster,omitempty"`
	Leaving       bool      `json:"leaving,omitempty"`
}

// duplicates reports whether two daemons each judge the same readings.
func (a Announcement) duplicates(b Announcement) bool {
	return a.ID != b.ID && a.StreamCreated.Equal(b.StreamCreated) && (!a.Cluster || !b.Cluster)
}

// OtherDaemons are those that judge the same readings as this one. Announcements are not
// stored, so a daemon never hears the one that it has replaced. The zero value is
// ready to use, and it is safe for concurrent use.
type OtherDaemons struct {
	mu    sync.Mutex
	heard map[string]heard // by id
}

type heard struct {
	name string
	at   time.Time
}

// Hear takes an announcement's JSON, and ignores anything else.
func (o *OtherDaemons) Hear(data []byte, self Announcement) {
	var other Announcement
	if json.Unmarshal(data, &other) != nil || other.Name == "" || max(len(other.ID), len(other.Name)) > longestName || !self.duplicates(other) {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.heard == nil {
		o.heard = map[string]heard{}
	}
	if delete(o.heard, other.ID); !other.Leaving && len(o.heard) < mostDaemons {
		o.heard[other.ID] = heard{other.Name, time.Now()}
	}
}

// Names returns them in order. One that has just restarted is named once.
func (o *OtherDaemons) Names() (names []string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	maps.DeleteFunc(o.heard, func(_ string, h heard) bool { return time.Since(h.at) > forgetAfter })
	for _, h := range o.heard {
		names = append(names, h.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
