package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/gaugewatch/gaugewatch/ingest/internal/format"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// fileNames is what a FileReader remembers of the names that it has met.
type fileNames struct {
	spellings names
	// folded finds names that differ only by a likely typing error.
	folded [unitName + 1]map[string]string
	// firstStation is the first station that the file names.
	firstStation string
	// firstSensor holds, for each series, the sensor that keeps the plain name.
	firstSensor map[[2]string]string
	units       []string
	listed      map[[2]string]bool
}

// name returns the one form of a name, however it was saved.
func (f *FileReader) name(kind nameKind, raw []byte) (string, error) {
	n := &f.names
	if name, ok := n.spellings[kind][string(raw)]; ok {
		return name, nil
	}
	name, guessed := text.Western(string(trimApostrophe(raw)))
	if guessed {
		f.note(format.WesternNote)
	}
	if len(name) <= 2*maxNameBytes {
		name = strings.ReplaceAll(strings.TrimRight(name, "\x00"), "\u00a0", " ")
	}
	name, err := cleanName(kind, name)
	if errors.Is(err, errNotUTF8) {
		return "", fatal{fmt.Errorf("%w, or name its code page with --encoding", err)}
	} else if err != nil {
		return "", err
	}
	if n.spellings[kind] == nil || len(n.spellings[kind]) >= maxInterned {
		n.spellings[kind], n.folded[kind] = map[string]string{}, map[string]string{}
	}
	if renamed, ok := f.options.Rename[name]; ok && kind == variableName {
		name, _ = cleanName(kind, renamed) // Validate has checked it.
	}
	if len(raw) <= 2*maxNameBytes {
		n.spellings[kind][string(raw)] = name
		key := strings.TrimRight(strings.ToLower(norm.NFKC.String(name)), ".")
		if other := cmp.Or(n.folded[kind][key], name); other != name && kind != unitName {
			f.note(fmt.Sprintf("warning: %ss %s and %s differ only in letter case, width or a period, and are different series", kind, quote(other), quote(name)))
		}
		n.folded[kind][key] = name
	}
	return name, nil
}

// defaultStation names the station of rows that name none. inHeader may be empty.
func (f *FileReader) defaultStation(inHeader string) (string, error) {
	if inHeader != "" {
		if strings.Contains(inHeader, "/") {
			f.note(`a station's name cannot hold "/", so it has "-" instead`)
		}
		return f.station([]byte(strings.ReplaceAll(inHeader, "/", "-")))
	}
	if f.options.Station != "" {
		return f.options.Station, nil
	}
	name := filepath.Base(f.options.Name)
	// Only known extensions go beyond the first, so that "st.mary.csv" is not "st".
	for _, packed := range []string{".gz", ".GZ", ".gzip"} {
		name = strings.TrimSuffix(name, packed)
	}
	station, err := f.name(stationName, []byte(strings.TrimSuffix(name, filepath.Ext(name))))
	if err != nil {
		return "", fatal{fmt.Errorf("the file names no station, and its own name will not do (%w); pass --station", err)}
	}
	return station, nil
}

// station returns the station to use for one that the file names.
func (f *FileReader) station(named []byte) (string, error) {
	switch first := &f.names.firstStation; {
	case f.options.Station == "":
		return f.name(stationName, named)
	case *first == "":
		*first = string(named)
	case len(named) > 0 && *first != string(named):
		return "", fatal{fmt.Errorf("the file names both %s and %s; --station would merge their series, so leave it out", quote(*first), quote(named))}
	}
	return f.options.Station, nil
}

// sensorVariable keeps a second sensor's readings out of the first one's series.
func (f *FileReader) sensorVariable(o *Observation, sensor []byte) (string, error) {
	key := [2]string{o.Station, o.Variable}
	first, met := f.names.firstSensor[key]
	switch {
	case met && first != string(sensor):
		variable, err := f.name(variableName, append([]byte(o.Variable+"_"), sensor...))
		if err == nil && len(f.notes) <= maxListed {
			f.note("a further sensor of " + quote(o.Variable) + " is named " + quote(variable))
		}
		return variable, err
	case f.names.firstSensor == nil:
		f.names.firstSensor = map[[2]string]string{}
	}
	if !met {
		f.names.firstSensor[key] = string(sensor)
	}
	return o.Variable, nil
}

// unit returns a variable's unit, given the one in the file, and lists it for Notes.
func (f *FileReader) unit(variable, inFile string) string {
	unit, n := inFile, &f.names
	if given, ok := f.options.Units[variable]; ok {
		unit = strings.TrimSpace(given)
	}
	if key := [2]string{variable, unit}; unit != "" && len(n.units) <= maxListed && !n.listed[key] {
		if n.listed == nil {
			n.listed = map[[2]string]bool{}
		}
		n.listed[key] = true
		if n.units = append(n.units, variable+" in "+unit); len(n.units) > maxListed {
			n.units = slices.Replace(n.units, maxListed, maxListed+1, "and more")
		}
	}
	return unit
}
