package fit

import (
	"fmt"
	"io"

	"github.com/gaugewatch/gaugewatch/internal/offline/files"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
)

// Result is a fit whose model file has been written.
type Result struct {
	Summary Summary

	fitted *fittedModel
	report files.Output
}

// Summary is what --json prints, and what the model file keeps of its fit.
type Summary struct {
	Kind            string   `json:"kind"`
	Description     string   `json:"description"`
	Source          string   `json:"source"`
	Variable        string   `json:"variable"`
	Unit            string   `json:"unit,omitempty"`
	Seed            uint64   `json:"seed"`
	NashCalibration *float64 `json:"nash_calibration"`
	NashValidation  *float64 `json:"nash_validation"`
	Calibration     *Period  `json:"calibration"`
	Validation      *Period  `json:"validation"`
	Warnings        []string `json:"warnings,omitempty"`
	ModelFile       string   `json:"model_file,omitempty"`
}

func (j Job) summarize(kind, source string, fitted *fittedModel) Summary {
	s := Summary{Kind: kind, Description: fitted.description, Source: source, Seed: j.Seed,
		Variable: fitted.comparison.Variable, Unit: fitted.comparison.Unit, Warnings: fitted.warnings}
	if s.Calibration, s.Validation = fitted.comparison.periods(); s.Calibration != nil {
		s.NashCalibration = s.Calibration.Model.Nash
	}
	if s.Validation == nil {
		s.Warnings = append(s.Warnings, "No unseen day was scored, and the fitted years flatter a model; see --validate-from.")
		return s
	}
	s.NashValidation = s.Validation.Model.Nash
	if baseline := s.Validation.Climatology.Nash; s.NashValidation != nil && baseline != nil && *s.NashValidation <= *baseline {
		s.Warnings = append(s.Warnings, "On the unseen years the model does no better than the average for the time of year.")
	}
	return s
}

// WriteText writes what was fitted, and its scores, for a terminal.
func (r *Result) WriteText(w io.Writer) error {
	fmt.Fprintf(w, "%s\nWritten to %s.\n\n", r.Summary.Description, r.Summary.ModelFile)
	return r.fitted.comparison.writeText(w)
}

// WriteReport writes the HTML report, if the job asked for one.
func (r *Result) WriteReport() error {
	if r.report.Path == "" {
		return nil
	}
	s := r.Summary
	report := plot.Report{Title: "The " + s.Kind + " model of " + s.Source, Sections: append([]plot.Section{
		{Text: []string{s.Description}, Warnings: s.Warnings}, r.fitted.comparison.section(),
	}, r.fitted.sections...)}
	return r.report.Write(nil, report.Write) // Job.check refuses standard output.
}
