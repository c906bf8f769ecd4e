// Command tuning writes the records in GAUGEWATCH_DATA that are not set aside, for the program that fits the networks.
package main

import (
	"encoding/gob"
	"log"
	"os"

	"github.com/gaugewatch/gaugewatch/internal/lab/accuracy"
)

func main() {
	records, err := accuracy.TuningRecords(os.Getenv("GAUGEWATCH_DATA"))
	if err == nil {
		err = gob.NewEncoder(os.Stdout).Encode(records)
	}
	if err != nil {
		log.Fatal(err)
	}
}
