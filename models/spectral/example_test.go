package spectral_test

import (
	"fmt"
	"log"
	"math"

	"github.com/gaugewatch/gaugewatch/models/spectral"
)

func ExampleAnalyze() {
	// A simulated record that steps up by 10 at index 50.
	values := make([]float64, 100)
	for i := range values {
		values[i] = math.Sin(float64(i*i)) + float64(10*(i/50))
	}
	analysis, err := spectral.Analyze(values, spectral.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, change := range analysis.Changes {
		fmt.Println("change at", change.Index)
	}
	fmt.Println("echoes set aside:", len(analysis.Echoes))
	// Output:
	// change at 50
	// echoes set aside: 1
}
