package web

import "github.com/gaugewatch/gaugewatch/detector"

// Limits are the operator's, as in the config. Any may be absent.
type Limits struct {
	Low      *float64  `json:"low,omitempty"`
	High     *float64  `json:"high,omitempty"`
	WarnLow  *float64  `json:"warn_low,omitempty"`
	WarnHigh *float64  `json:"warn_high,omitempty"`
	For      float64   `json:"for_seconds,omitempty"`
	Deadband *float64  `json:"deadband,omitempty"`
	Rate     Rate      `json:"rate,omitzero"`
	While    Condition `json:"while,omitzero"`
}

// A Rate is the largest change that is allowed within a span of time.
type Rate struct {
	Max float64 `json:"max"`
	Per float64 `json:"per_seconds"`
}

// A Condition says when limits apply.
type Condition struct {
	Variable string   `json:"variable"`
	Above    *float64 `json:"above,omitempty"`
	Below    *float64 `json:"below,omitempty"`
}

func describeLimits(s detector.Settings) Limits {
	r := &s.LimitRules
	return Limits{
		Low: s.Limits.Low, High: s.Limits.High, WarnLow: r.Warning.Low, WarnHigh: r.Warning.High,
		For: r.For.Seconds(), Deadband: r.Deadband, Rate: Rate{r.Rate.Max, r.Rate.Per.Seconds()}, While: Condition(r.While),
	}
}
