package maps

import (
	"bytes"
	"context"
	"errors"
	"reflect"
	"runtime"
	"testing"
)

// calibrated returns a new model and its file.
func calibrated(t *testing.T, spec Spec, options CalibrateOptions) (*Model, []byte) {
	t.Helper()
	model, err := Calibrate(t.Context(), spec, options)
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	if n, err := model.WriteTo(&file); err != nil || n != int64(file.Len()) {
		t.Fatalf("wrote %d of %d bytes: %v", n, file.Len(), err)
	}
	return model, file.Bytes()
}

func TestCalibrationDependsOnTheSeedAndNotOnThreads(t *testing.T) {
	for _, spec := range []Spec{{Outlier, 4, 1}, {Shift, 12, 2}, {Trend, 12, 1}} {
		model, want := calibrated(t, spec, CalibrateOptions{Seed: 7, Sets: 2, Side: 3, Threads: 1})
		if _, got := calibrated(t, spec, CalibrateOptions{Seed: 7, Sets: 2, Side: 3, Threads: 5}); !bytes.Equal(got, want) {
			t.Errorf("%s: five threads and one give different files", spec)
		}
		if _, got := calibrated(t, spec, CalibrateOptions{Seed: 8, Sets: 2, Side: 3}); bytes.Equal(got, want) {
			t.Errorf("%s: two seeds give the same file", spec)
		}
		if read, err := Read(bytes.NewReader(want)); err != nil || !reflect.DeepEqual(read, model) {
			t.Errorf("%s: the model changed on its way through a file (error %v)", spec, err)
		}
	}
}

func TestEmbeddedModelsAreUpToDate(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("the math package rounds differently here, which may change a calibration's last bits")
	}
	for _, spec := range []Spec{{Outlier, 5, 1}, {Shift, 30, 1}} {
		if model, _ := calibrated(t, spec, CalibrateOptions{Seed: 1}); !reflect.DeepEqual(model, embedded(t, spec)) {
			t.Errorf("%s is not what Calibrate makes; run go generate ./models/maps", spec)
		}
	}
}

func TestCancellingStopsCalibration(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	_, err := Calibrate(ctx, Spec{Outlier, 5, 1}, CalibrateOptions{Side: 2, Threads: 1, Progress: func(int, int) {
		calls++
		cancel()
	}})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d pieces of work", err, calls)
	}
}
