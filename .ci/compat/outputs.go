package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"
)

// fitBasin writes basin.model.json. A short search will do, since only names are compared.
const fitBasin = "model fit inflow basin.csv --generations 2 --variant SV --json"

// writeBasin writes four years of a simulated watershed to basin.csv. The discharge is a linear reservoir's.
func writeBasin(b build) error {
	random, flow := rand.New(rand.NewPCG(1, 1)), 1.0
	text := []byte("time,precipitation,temperature,discharge,upstream,algae\n")
	for day := range 4 * 365 {
		rain, season := max(0, 8*random.NormFloat64()), 2*math.Pi*float64(day)/365
		flow += (0.4*rain - flow) / 8
		text = fmt.Appendf(text, "%s,%.1f,%.1f,%.3f,%.3f,%.0f\n", time.Date(2001, 1, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly),
			rain, 12+8*math.Sin(season)+random.NormFloat64(), flow, flow*math.Exp(0.05*random.NormFloat64()), 5000*math.Exp(-2*math.Cos(season)))
	}
	return b.write("basin.csv", string(text))
}

// findOutputs finds the fields and columns of what the commands that read files print for programs.
func findOutputs(b build, p promises) error {
	if err := writeBasin(b); err != nil {
		return err
	}
	for _, command := range []string{
		"analyze basin.csv --series discharge,upstream --by month --joint --json",
		"design basin.csv --targets discharge --controls upstream --by month --runs 100 --json",
		"model fit algae basin.csv --form energy --json",
		fitBasin,
	} {
		text, err := b.output(strings.Fields(command)...)
		if err != nil {
			return err
		}
		name, _, _ := strings.Cut(command, " basin.csv")
		if err := p.addJSON(name+" --json", text); err != nil {
			return err
		}
	}
	for _, command := range []string{"convert basin.csv", "replay basin.csv --flags -", "model run basin.model.json basin.csv"} {
		text, err := b.output(strings.Fields(command)...)
		if err != nil {
			return err
		}
		header, _, _ := strings.Cut(text, "\n")
		for i, column := range strings.Split(header, ",") {
			p.add("%s has %s as column %d", command, column, i+1)
		}
	}
	return nil
}
