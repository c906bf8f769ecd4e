package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // --timezone must work on hosts without a zone database.

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/timeline"
)

// fileFlags are the flags of every command that reads FILE...
type fileFlags struct {
	station   string
	zone      zoneFlag
	sentinels sentinelsFlag
	// overrides holds the flags that need no translation.
	overrides ingest.FileOptions
	// printsRows is set by a command that prints as it reads, which a progress bar would garble.
	printsRows bool
	// feedsEngine is set where the config's sentinels apply later, so that how many readings are missing is not known yet.
	feedsEngine bool
}

// addFileFlags registers the flags. sentinels is the default of --sentinels:
// nil for a command that feeds the engine, which applies the config's own, and
// otherwise ingest.DefaultSentinels().
func addFileFlags(cmd *cobra.Command, sentinels []float64) *fileFlags {
	f := &fileFlags{zone: zoneFlag{time.UTC}, sentinels: sentinels, feedsEngine: sentinels == nil}
	usage := `numbers that mean a missing reading, separated by commas, or "none"`
	if f.feedsEngine {
		usage = "numbers that mean a missing reading, besides those in the config"
	}
	cmd.Flags().StringVar(&f.station, "station", "", "the station's name (default: from the file, else the file's name)")
	cmd.Flags().Var(&f.zone, "timezone", "zone of times without an offset, such as America/Denver or -07:00; overrides one in the file's header")
	cmd.Flags().Var(&f.sentinels, "sentinels", usage)
	addOverrideFlags(cmd.Flags(), &f.overrides)
	return f
}

// options returns what the flags say about reading the file with that name.
func (f *fileFlags) options(cmd *cobra.Command, name string) ingest.FileOptions {
	options := f.overrides
	options.Name, options.Station = name, f.station
	if cmd.Flags().Changed("timezone") {
		options.Zone = f.zone.Location
	}
	return options
}

// each visits the files' readings as they stand, file after file; "-" is
// standard input. It reports what it read and what it skipped on stderr.
func (f *fileFlags) each(cmd *cobra.Command, paths []string, visit func(ingest.Observation) error) error {
	if first := slices.Index(paths, "-"); first >= 0 && slices.Contains(paths[first+1:], "-") {
		return usagef(`standard input ("-") can be read only once`)
	}
	if strings.Contains(f.station, "/") {
		return usagef(`--station cannot hold a "/", which separates station from variable`)
	}
	if err := f.options(cmd, "").Validate(); err != nil {
		return usagef("%v", err)
	}
	for _, path := range paths {
		if err := f.readFile(cmd, path, visit); err != nil {
			return err
		}
	}
	return nil
}

// inTimeOrder reads all the files. The timeline yields their readings by time,
// and those of equal time as they stand in the files. The caller closes it.
func (f *fileFlags) inTimeOrder(cmd *cobra.Command, paths []string) (*timeline.Timeline, error) {
	readings := new(timeline.Timeline)
	if err := f.each(cmd, paths, readings.Add); err != nil {
		readings.Close()
		return nil, err
	}
	return readings, nil
}

func (f *fileFlags) readFile(cmd *cobra.Command, path string, visit func(ingest.Observation) error) error {
	input, name := cmd.InOrStdin(), "stdin"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // Only read.
		input, name = file, path
	}
	progress := newProgress(input, name, cmd.ErrOrStderr(), !f.printsRows || !isTerminal(cmd.OutOrStdout()))
	defer progress.clear()
	report := fileReport{out: progress, name: name}
	defer report.listRemainingSkips()
	options := f.options(cmd, name)
	options.OnSkip = report.skip
	reader, err := ingest.NewFileReader(progress, options)
	if err != nil {
		return err
	}
	defer reader.Close() //nolint:errcheck // Only temporary files.
	for {
		observation, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if slices.Contains(f.sentinels, observation.Value) {
			observation.Value = math.NaN()
		}
		if report.count(observation); report.readings%4096 == 0 && cmd.Context().Err() != nil {
			return fmt.Errorf("interrupted while reading %s", name)
		}
		if err := visit(observation); err != nil {
			return err
		}
	}
	note := ""
	if reader.UsedZone() {
		note = "; times without an offset were taken as " + f.zone.String()
		if !cmd.Flags().Changed("timezone") {
			note += " (see --timezone)"
		}
	}
	report.summarise(note, !f.feedsEngine)
	for _, note := range reader.Notes() {
		fmt.Fprintf(report.out, "%s: %s\n", name, note)
	}
	return nil
}

// A file's first skips are explained, and the lines of the next ones listed.
const explainedSkips, listedRanges = 20, 200

// fileReport tells the user what became of one file.
type fileReport struct {
	out                      io.Writer
	name                     string
	readings, missing, skips int
	ranges                   [][2]int
	unlisted, lastSkipped    int
}

func (r *fileReport) count(o ingest.Observation) {
	r.readings++
	if math.IsNaN(o.Value) {
		r.missing++
	}
}

func (r *fileReport) skip(skip ingest.Skip) {
	r.skips++
	r.lastSkipped = skip.Line
	switch last := len(r.ranges) - 1; {
	case r.skips <= explainedSkips || skip.WholeColumn:
		fmt.Fprintf(r.out, "%s line %d: %s\n", r.name, skip.Line, skip.Reason)
	case last >= 0 && skip.Line <= r.ranges[last][1]+1:
		r.ranges[last][1] = skip.Line
	case len(r.ranges) < listedRanges:
		r.ranges = append(r.ranges, [2]int{skip.Line, skip.Line})
	default:
		r.unlisted++
	}
}

func (r *fileReport) listRemainingSkips() {
	var lines []string
	for _, span := range r.ranges {
		text := strconv.Itoa(span[0])
		if span[1] > span[0] {
			text += "-" + strconv.Itoa(span[1])
		}
		lines = append(lines, text)
	}
	if r.unlisted > 0 {
		lines = append(lines, fmt.Sprintf("and %d more up to line %d", r.unlisted, r.lastSkipped))
	}
	if len(lines) > 0 {
		fmt.Fprintf(r.out, "%s: also skipped rows or cells on lines %s\n", r.name, strings.Join(lines, ", "))
	}
	r.ranges, r.unlisted = nil, 0
}

func (r *fileReport) summarise(note string, withMissing bool) {
	r.listRemainingSkips()
	fmt.Fprintf(r.out, "%s: %s", r.name, readingCount(r.readings))
	if withMissing {
		fmt.Fprintf(r.out, ", %d of them missing", r.missing)
	}
	if r.skips > 0 {
		fmt.Fprintf(r.out, "; %d rows, cells or columns skipped", r.skips)
	}
	fmt.Fprintln(r.out, note)
}

func readingCount[N int | int64](n N) string {
	if n == 1 {
		return "1 reading"
	}
	return fmt.Sprintf("%d readings", n)
}

// zoneFlag is a zone's IANA name, or a fixed offset.
type zoneFlag struct{ *time.Location }

func (*zoneFlag) Type() string { return "zone" }

func (z *zoneFlag) Set(name string) error {
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, strings.TrimPrefix(name, "UTC")); err == nil {
			_, offset := t.Zone()
			z.Location = time.FixedZone(name, offset)
			return nil
		}
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return errors.New("unknown time zone; give a name such as America/Denver, or an offset such as -07:00")
	}
	z.Location = zone
	return nil
}

// sentinelsFlag is a list of numbers which, unlike pflag's, can be set to none.
type sentinelsFlag []float64

func (*sentinelsFlag) Type() string { return "numbers" }

func (s *sentinelsFlag) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]float64(*s)), "[]"), " ", ",")
}

func (s *sentinelsFlag) Set(list string) error {
	*s = nil
	if list == "" || list == "none" {
		return nil
	}
	for item := range strings.SplitSeq(list, ",") {
		number, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil {
			return fmt.Errorf("%q is not a number", item)
		}
		*s = append(*s, number)
	}
	return nil
}
