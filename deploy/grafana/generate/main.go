// Generate writes gaugewatch's Grafana dashboards into a folder. It is a module
// of its own, so that Grafana's SDK stays out of the product's requirements.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: generate FOLDER")
		os.Exit(2)
	}
	for _, builder := range []*boardBuilder{fleet(), detectors(), station(), groups(), health()} {
		if err := write(os.Args[1], builder); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
}

func write(folder string, builder *boardBuilder) error {
	built, err := builder.Build()
	if err != nil {
		return err
	}
	for i, item := range built.Panels {
		item.Panel.Id = new(uint32(i + 1))
	}
	text, err := json.MarshalIndent(built, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, *built.Uid+".json"), append(text, '\n'), 0o644)
}
