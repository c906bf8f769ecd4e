package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// addOverrideFlags registers a flag for each thing that is guessed from a file.
func addOverrideFlags(flags *pflag.FlagSet, o *ingest.FileOptions) {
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
