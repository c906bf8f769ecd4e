package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // --timezone must work on hosts without a zone database.

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
)

// fileFlags are the flags of every command that reads FILE...
type fileFlags struct {
	// options holds the flags that need no translation.
	options     ingest.FileOptions
	zone        zoneFlag
	sentinels   sentinelsFlag
	feedsEngine bool
	keepOrder   bool
}

// addFileFlags registers the flags. sentinels is the default of --sentinels:
// nil for a command that feeds the engine, which applies the config's own, and
// otherwise ingest.DefaultSentinels().
func addFileFlags(cmd *cobra.Command, sentinels []float64) *fileFlags {
	f := &fileFlags{zone: zoneFlag{time.UTC}, sentinels: sentinels, feedsEngine: sentinels == nil}
	sentinelsHelp := `numbers that mean a missing reading, separated by commas, or "none"`
	if f.feedsEngine {
		sentinelsHelp = "numbers that mean a missing reading, besides those in the config"
		cmd.Flags().BoolVar(&f.keepOrder, "keep-order", false, "take the readings in the order of the files' rows, as if they had arrived so, and not in time order")
	}
	flags, o := cmd.Flags(), &f.options
	flags.StringVar(&o.Station, "station", "", "the station's name (default: from the file, else the file's name)")
	flags.Var(&f.zone, "timezone", "zone of times without an offset, such as America/Denver or -07:00; overrides one in the file's header")
	flags.Var(&f.sentinels, "sentinels", sentinelsHelp)
	flags.StringVar(&o.Format, "input-format", "", "csv, json, rdb, waterml, ogc, toa5, canada, hobo, exo or aquarius (default: by content)")
	flags.StringVar(&o.Encoding, "encoding", "", "code page of a file that is not Unicode, such as windows-1250 or shift_jis")
	flags.StringVar(&o.DateOrder, "date-order", "", "dmy, mdy or ymd, for dates such as 03/04/2021 (default: from the whole file)")
	flags.StringVar(&o.Sheet, "sheet", "", "the workbook's sheet to read (default: the first with readings)")
	flags.StringVar(&o.TimeColumn, "time-column", "", "heading of the column of times")
	flags.BoolVar(&o.IgnoreQualifiers, "ignore-qualifiers", false, "keep values whose qualifier, such as Ice or Eqp, calls them unusable")
	flags.Func("delimiter", "the `character` between cells, or tab (default: by content)", setCharacter(&o.Delimiter))
	flags.Func("decimal", "the decimal `mark`: point or comma (default: by content)", setCharacter(&o.Decimal))
	flags.Func("rename", "rename a variable, as `OLD=NEW`; may be repeated", addPair(&o.Rename))
	flags.Func("unit", "set a variable's unit, as `VARIABLE=UNIT`; may be repeated", addPair(&o.Units))
	return f
}

// input returns the files at paths, to be read as the flags say.
func (f *fileFlags) input(cmd *cobra.Command, paths []string) files.Input {
	input := files.Input{
		Paths: paths, Options: f.options, Sentinels: f.sentinels, FeedsEngine: f.feedsEngine, KeepOrder: f.keepOrder,
		Stdin: cmd.InOrStdin(), Stderr: cmd.ErrOrStderr(),
	}
	if cmd.Flags().Changed("timezone") {
		input.Options.Zone = f.zone.Location
	}
	return input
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

func setCharacter(target *byte) func(string) error {
	return func(value string) error {
		if named, ok := map[string]string{"tab": "\t", `\t`: "\t", "comma": ",", "point": ".", "semicolon": ";"}[value]; ok {
			value = named
		}
		if len(value) != 1 || strings.ContainsAny(value, "\"\r\n") {
			return errors.New("give one character other than a quote, or tab, comma, semicolon or point")
		}
		*target = value[0]
		return nil
	}
}

// addPair, unlike pflag's maps, allows the commas that headings hold.
func addPair(target *map[string]string) func(string) error {
	return func(pair string) error {
		at := strings.LastIndex(pair, "=")
		if at < 1 {
			return errors.New(`give a variable's name, then "=", then what to use`)
		}
		if *target == nil {
			*target = map[string]string{}
		}
		(*target)[pair[:at]] = pair[at+1:]
		return nil
	}
}
