package maps_test

import (
	"fmt"
	"log"

	"github.com/gaugewatch/gaugewatch/models/maps"
)

func ExampleModel_Score() {
	model, err := maps.Embedded(maps.Spec{Anomaly: maps.Outlier, Length: 5, Variates: 1})
	if err != nil {
		log.Fatal(err)
	}
	score, err := model.Score([]float64{10.1, 10.2, 13.3, 10.4, 10.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("reading %.0f is about %.0f too high\n", score.Kohonen.Location, score.Kohonen.Size*score.Range)
	// Output: reading 2 is about 3 too high
}
