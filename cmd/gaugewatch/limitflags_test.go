package main

import "testing"

func TestStreamSizes(t *testing.T) {
	for text, want := range map[string]int64{
		"2MiB": 2_097_152, "1.5 GB": 1_500_000_000, "3000000": 3_000_000,
		"1MiB": 0, "2 gigs": 0, "-5GB": 0, "": 0, "99999TB": 0,
	} {
		if got, err := parseStreamSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %d and %v, want %d", text, got, err, want)
		}
	}
}
