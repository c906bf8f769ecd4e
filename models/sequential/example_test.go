package sequential_test

import (
	"fmt"
	"log"

	"github.com/gaugewatch/gaugewatch/models/sequential"
)

func ExampleGaussian() {
	baseline := sequential.Summarize([]float64{10.2, 9.6, 10.9, 9.1, 10.4, 9.8, 10.7, 9.3})
	var recent sequential.Summary
	for _, x := range []float64{10.1, 12.4, 12.9, 12.2} {
		recent = recent.Add(x)
		result, err := sequential.Gaussian(baseline, recent, 0)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("γ = %.6f\n", result.Gamma())
	}
	// Output:
	// γ = 0.491695
	// γ = 0.153301
	// γ = 0.003322
	// γ = 0.000321
}

func ExampleTest_Scan() {
	counts := []float64{2, 1, 3, 2, 0, 2, 3, 1, 2, 2, 9, 11, 8, 12, 10, 9}
	changes, err := sequential.Test{Form: sequential.Poisson}.Scan(counts, sequential.Span{Baseline: 8, Recent: 4}, 5)
	if err != nil {
		log.Fatal(err)
	}
	for _, change := range changes {
		fmt.Println("the rate changed at index", change.Index)
	}
	// Output: the rate changed at index 10
}

func ExampleCUSUM() {
	var chart sequential.CUSUM
	for _, z := range []float64{0.2, -1.5, -2, -2.5} {
		chart = chart.Step(z, 0.5)
	}
	fmt.Println(chart.Score())
	// Output: -4.5
}
