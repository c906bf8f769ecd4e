package publish

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const (
	// checkpointEvery bounds the readings that are sent again after a kill.
	checkpointEvery = 1000
	stopGrace       = 3 * time.Second
	// warnEvery is how often a fault that persists is logged again.
	warnEvery = 10 * time.Minute
)

// FollowOptions say which file to follow, and how.
type FollowOptions struct {
	// File.Name is its path. Skips are logged, so File.OnSkip is not used.
	File      ingest.FileOptions
	Sentinels []float64
	// StateDir is the folder that keeps the position over a restart.
	StateDir string
	// Poll is how often to look at the file (default 250 ms).
	Poll time.Duration
}

// follower makes passes over the file, each from its top. A pass stays at the
// end of the file and takes lines as they come, if the reader lets it.
type follower struct {
	FollowOptions
	publisher *Publisher
	log       *slog.Logger

	position     *position
	positionPath string
	file         *os.File
	tail         *tail
	unsaved      int
	repeated     int // readings passed over since the last checkpoint, because an earlier file had them
	skippedUpTo  int // the last line of this file whose skips are logged

	notes       string
	lastWarning string
	warnedAt    time.Time
}

// A fatalError ends the following. Any other is the file's, and may pass as the file grows.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

// Follow sends a growing file's readings in the file's order, until ctx ends.
// It carries on over rotation, and from where an earlier call stopped.
func (p *Publisher) Follow(ctx context.Context, options FollowOptions) (err error) {
	options.Poll, options.File.OnSkip = cmp.Or(options.Poll, 250*time.Millisecond), func(ingest.Skip) {}
	f := &follower{FollowOptions: options, publisher: p, log: p.sender.logger.With("file", options.File.Name)}
	if f.positionPath, err = positionPath(f.StateDir, f.File.Name, f.File.Station); err != nil {
		return err
	}
	if f.position, err = loadPosition(f.positionPath); err != nil {
		return err
	}
	if err := f.save(); err != nil {
		return err
	}
	defer f.closeFile()
	if p.sender.receipts != nil {
		defer p.logDrops(ctx, f.log)()
	}
	f.log.Info("following", "position", f.positionPath)
	for ctx.Err() == nil {
		err := f.step(ctx)
		if errors.As(err, new(fatalError)) && ctx.Err() == nil {
			return err
		} else if err != nil && ctx.Err() == nil {
			f.warn(err)
			_ = sleep(ctx, f.Poll) // The loop sees an interruption.
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	if err := f.checkpoint(ctx); errors.Is(err, errInterrupted) {
		f.log.Warn("the last readings were not acknowledged; the next start sends them")
	} else if err != nil {
		return err
	}
	return nil
}

func (f *follower) warn(err error) {
	if err.Error() != f.lastWarning || time.Since(f.warnedAt) > warnEvery {
		f.lastWarning, f.warnedAt = err.Error(), time.Now()
		f.log.Warn("cannot read on; waiting for the file to change", "error", err)
	}
}

func (f *follower) closeFile() {
	if f.file != nil {
		_ = f.file.Close() // Only read.
	}
	f.file = nil
}

// step makes one pass, and returns when there is reason for another.
func (f *follower) step(ctx context.Context) error {
	if err := f.locate(ctx); err != nil {
		f.closeFile()
		return err
	}
	// Both are asked before the pass, so that it misses nothing written before the answer.
	replaced := f.replaced()
	before, err := f.file.Stat()
	if err != nil {
		f.closeFile()
		return err
	}
	err = f.pass(ctx, f.file, !replaced)
	switch {
	case errors.As(err, new(fatalError)):
		return err
	case errors.Is(err, errRewritten), errors.Is(err, errInterrupted):
		return nil
	case err != nil:
		f.warn(err)
	}
	if replaced {
		if f.tail.unfinished > 0 {
			f.log.Warn("the replaced file ends in an unfinished line, which is not sent", "bytes", f.tail.unfinished)
		}
		f.closeFile()
		return nil
	}
	f.awaitChange(ctx, before)
	return nil
}

func (f *follower) awaitChange(ctx context.Context, before os.FileInfo) {
	for sleep(ctx, f.Poll) == nil && !f.replaced() {
		if now, err := f.file.Stat(); err != nil || now.Size() != before.Size() || !now.ModTime().Equal(before.ModTime()) {
			return
		}
	}
}

// pass sends what a file holds beyond the position. With stay, it goes on until
// the file is replaced.
func (f *follower) pass(ctx context.Context, file *os.File, stay bool) error {
	// Before its first reading a reader may look far ahead, as for the order of day
	// and month. Until then the end of the file is the end, so that it says what it lacks.
	reading := false
	f.tail = &tail{file: file, wait: func() error {
		if !stay || !reading || f.replaced() {
			return io.EOF
		}
		if err := f.checkpoint(ctx); err != nil {
			return err
		}
		return sleep(ctx, f.Poll)
	}}
	err := f.send(ctx, &reading)
	if cause := f.tail.err; cause != nil && !errors.Is(cause, io.EOF) {
		err = cause
	}
	if errors.As(err, new(fatalError)) {
		return err
	}
	return cmp.Or(f.checkpoint(ctx), err)
}

func (f *follower) send(ctx context.Context, reading *bool) error {
	if err := f.tail.fill(); err != nil || len(f.tail.pending) == 0 {
		return err
	}
	header, err := f.missingHeader(f.tail.pending)
	if err != nil {
		return err
	}
	options, logged, added := f.File, f.skippedUpTo, bytes.Count(header, []byte("\n"))
	options.OnSkip = func(skip ingest.Skip) {
		if line := skip.Line - added; line > logged {
			f.skippedUpTo = max(f.skippedUpTo, line)
			f.log.Warn(skip.Reason, "line", line)
		}
	}
	reader, err := ingest.NewFileReader(io.MultiReader(bytes.NewReader(header), f.tail), options)
	if err != nil {
		return err
	}
	defer reader.Close() //nolint:errcheck // Only temporary files.
	for _, series := range f.position.Series {
		series.seen = 0
	}
	for ctx.Err() == nil {
		o, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if !*reading {
			*reading = true
			f.describe(reader)
		}
		if err := f.sendIfNew(ctx, o); err != nil {
			return err
		}
	}
	return nil
}

// describe logs what the reader has guessed, when that has changed.
func (f *follower) describe(reader *ingest.FileReader) {
	if notes := strings.Join(reader.Notes(), "; "); notes != f.notes {
		f.notes = notes
		f.log.Info("reading", "as", notes)
	}
}

// sendIfNew sends a reading, unless that has been done.
func (f *follower) sendIfNew(ctx context.Context, o ingest.Observation) error {
	name := o.Station + "/" + o.Variable
	series := f.position.Series[name]
	if series == nil {
		series = new(seriesPosition)
		f.position.Series[name] = series
	}
	if series.seen++; series.seen <= series.Done {
		return nil
	}
	if o.Time.After(series.Floor) {
		if slices.Contains(f.Sentinels, o.Value) {
			o.Value = math.NaN()
		}
		if err := f.publisher.Add(ctx, o); err != nil {
			return fatalError{err}
		}
		// A reading dated ahead must not hide the start of the next file.
		if o.Time.Before(time.Now()) {
			series.Last = o.Time
		}
	} else {
		f.repeated++
	}
	series.Done++
	if f.tail.offset > f.position.Length {
		f.position.Length, f.position.Checksum = f.tail.offset, f.tail.checksum
	}
	if f.unsaved++; f.unsaved >= checkpointEvery {
		return f.checkpoint(ctx)
	}
	return nil
}

// checkpoint saves the position once the stream has all that it counts.
func (f *follower) checkpoint(ctx context.Context) error {
	if f.unsaved == 0 {
		return nil
	}
	if err := f.publisher.Flush(ctx); err != nil {
		return fatalError{err}
	}
	if f.repeated > 0 {
		f.log.Info("passed over readings that are no newer than the end of the file before", "readings", f.repeated)
	}
	f.unsaved, f.repeated = 0, 0
	return f.save()
}

func (f *follower) save() error {
	if err := f.position.save(f.positionPath); err != nil {
		return fatalError{fmt.Errorf("cannot keep the position in %s: %w; pass another --data-dir", f.File.Name, err)}
	}
	return nil
}
