package subject

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func decode(token string) string { return string(AppendDecoded(nil, token)) }

func TestKnownTokens(t *testing.T) {
	for name, token := range map[string]string{"north-fork_2": "north-fork_2", "Győr": "Győr", "St. Mary": "St%2E%20Mary", "*>%": "%2A%3E%25"} {
		if got := Encode(name); got != token {
			t.Errorf("%q became %q, want %q", name, got, token)
		}
	}
	if got := decode("50%_sat%2"); got != "50%_sat%2" {
		t.Errorf("stray percent signs became %q", got)
	}
}

func TestEveryNameIsOneTokenAndComesBack(t *testing.T) {
	parts := []string{"a", "2", "E", "%", ".", "*", ">", " ", "\t", "\r\n", "\x00", "\xff", "é", "\u00a0", "\ufffd"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		name := ""
		for range random.IntN(6) {
			name += parts[random.IntN(len(parts))]
		}
		if token := Encode(name); token == "" || strings.ContainsAny(token, ".*> \t\r\n\x00") || decode(token) != name {
			t.Fatalf("%q became %q, then %q", name, token, decode(token))
		}
	}
}
