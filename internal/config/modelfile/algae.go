package modelfile

import (
	"fmt"

	"github.com/gaugewatch/gaugewatch/models/algae"
)

// AlgaeModel is an algae model with the columns that it was fitted to. Its parameters are in their units.
type AlgaeModel struct {
	algae.Model
	Algae   Column                  `json:"algae_column"`
	Columns map[algae.Driver]Column `json:"driver_columns"`
}

// Column is a variable of a record.
type Column struct {
	Name string `json:"name"`
	Unit string `json:"unit,omitempty"`
}

// AlgaeModel returns the file's model, which must be a sound algae model.
func (f *File) AlgaeModel() (*AlgaeModel, error) {
	model := new(AlgaeModel)
	if err := f.Decode(Algae, model); err != nil {
		return nil, err
	}
	if err := model.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w; fit the model again", f.path, err)
	}
	named := model.Algae.Name != ""
	for _, driver := range model.Drivers {
		named = named && model.Columns[driver].Name != ""
	}
	if !named {
		return nil, fmt.Errorf("%s does not name a column for the algae and each driver; fit the model again", f.path)
	}
	return model, nil
}
