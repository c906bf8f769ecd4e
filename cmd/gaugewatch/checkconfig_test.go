package main

import (
	"strings"
	"testing"
)

func TestCheckConfig(t *testing.T) {
	inFolderWith(t, map[string]string{
		"good.yaml": `series: [{match: "*/chlorine", limits: {low: 0.2}}]`,
		"bad.yaml":  "defaults:\n  limit: 3\n  stale_after: soon\n",
	})
	for _, c := range []struct {
		args string
		code int
		want []string
	}{
		{"good.yaml", 0, []string{"*/chlorine", "low 0.2"}},
		{"--config good.yaml", 0, []string{"low 0.2"}},
		{"bad.yaml", 1, []string{`bad.yaml line 2: defaults: unknown key "limit"`, "bad.yaml line 3: defaults.stale_after"}},
		{"absent.yaml", 1, []string{"absent.yaml"}},
		{"", 2, []string{"--help"}},
	} {
		got := gaugewatch(t, strings.Fields("check-config "+c.args)...)
		printed := got.stderr
		if c.code == 0 {
			printed = got.stdout
		}
		for _, want := range c.want {
			if got.code != c.code || !strings.Contains(printed, want) {
				t.Errorf("%q gave %+v, want exit %d and %q", c.args, got, c.code, want)
			}
		}
	}
}
