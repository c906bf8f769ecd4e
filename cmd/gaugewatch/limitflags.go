package main

import (
	"errors"
	"regexp"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
)

// smallestStream holds the largest message that NATS takes by default.
const smallestStream = 2 << 20

func addLimitFlags(flags *pflag.FlagSet, limits *daemon.Limits) {
	flags.Func("stream-max-age", "keep readings in the stream for this `duration` (default: as it is, 30d at first)", func(text string) (err error) {
		limits.MaxAge, err = config.ParseDuration(text)
		return err
	})
	flags.Func("stream-max-bytes", "keep this `size` of readings in the stream (default: as it is, 2GiB at first)", func(text string) (err error) {
		limits.MaxBytes, err = parseStreamSize(text)
		return err
	})
	flags.Func("stream-max-alerts", "keep this `number` of alerts in their stream (default: as it is, a million at first)", parseCount(&limits.MaxAlerts))
	flags.Func("max-history", "keep this `number` of resolved incidents (default 100000)", parseCount(&limits.History))
}

func parseCount(count *int) func(string) error {
	return func(text string) (err error) {
		if *count, err = strconv.Atoi(text); err != nil || *count < 1 {
			return errors.New("it must be a whole number above zero")
		}
		return nil
	}
}

func parseStreamSize(text string) (int64, error) {
	units := map[string]float64{"": 1, "MB": 1e6, "GB": 1e9, "TB": 1e12, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40}
	if parts := regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(\w*)$`).FindStringSubmatch(text); parts != nil {
		number, _ := strconv.ParseFloat(parts[1], 64) // Too many digits give +Inf, which is refused below.
		if size := number * units[parts[2]]; size >= smallestStream && size <= 1<<50 {
			return int64(size), nil
		}
	}
	return 0, errors.New("it must be a size from 2MiB to 1024TiB, such as 500MB or 10GiB")
}
