// Package xlsx streams the cells of a workbook (ECMA-376, part 1). It keeps only the shared strings and a byte for each
// style, where libraries that can also write a workbook hold a model of it that may be thousands of times its size.
package xlsx

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// A workbook is held in memory as it is packed. It may unpack to freeBytes and maxInflation times its size.
const (
	maxPacked   = 256 << 20
	maxUnpacked = 2 << 30
	freeBytes   = 16 << 20
	// maxInflation is several times what a sheet of constant readings reaches.
	maxInflation = 200
	// maxStringInflation is the same for the shared strings, which are held in memory. Times kept as text reach about 3.
	maxStringInflation = 10
)

// A Workbook is an open xlsx file.
type Workbook struct {
	Sheets []Sheet
	// From1904 is set if its dates count from 1904, and not from 1900.
	From1904 bool
	// MaxUnpacked is the size to which it may unpack.
	MaxUnpacked int64

	strings    sharedStrings
	dateStyles []bool
}

// A Sheet is a worksheet, and not a chart.
type Sheet struct {
	Name string
	file *zip.File
}

// parts are a workbook's files by their names, in which letter case and the kind of slash do not count.
type parts map[string]*zip.File

func partKey(name string) string {
	return strings.ToLower(path.Clean("/" + strings.ReplaceAll(name, `\`, "/")))
}

// Open reads all of a workbook but its sheets.
func Open(file io.Reader) (*Workbook, error) {
	packed, err := io.ReadAll(io.LimitReader(file, maxPacked+1))
	if err != nil {
		return nil, err
	} else if len(packed) > maxPacked {
		return nil, fmt.Errorf("the workbook is larger than %d MiB; save it as CSV", maxPacked>>20)
	}
	size := int64(len(packed))
	archive, err := zip.NewReader(bytes.NewReader(packed), size)
	if err != nil {
		return nil, fmt.Errorf("it is not an xlsx workbook that can be read (%w); save it as CSV", err)
	}
	w := &Workbook{MaxUnpacked: min(maxUnpacked, freeBytes+maxInflation*size)}
	all, left := parts{}, uint64(w.MaxUnpacked)
	for _, f := range archive.File {
		if f.UncompressedSize64 > left { // a part that is longer than it says fails when it is read
			return nil, fmt.Errorf("the workbook unpacks to more than %d MiB, the most for its size; save it as CSV", w.MaxUnpacked>>20)
		}
		all[partKey(f.Name)], left = f, left-f.UncompressedSize64
	}
	_, byType, err := all.related("")
	if err != nil {
		return nil, err
	}
	main := cmp.Or(byType["officeDocument"], all["/xl/workbook.xml"])
	if main == nil || path.Ext(partKey(main.Name)) != ".xml" {
		return nil, errors.New("it is a zip archive, and not an xlsx workbook; unpack it, or save it as xlsx or CSV")
	}
	sheets, byType, err := all.related(main.Name)
	if err == nil {
		err = w.readIndex(main, sheets)
	}
	if err == nil {
		w.dateStyles, err = readDateStyles(cmp.Or(byType["styles"], all["/xl/styles.xml"]))
	}
	if err == nil {
		err = w.strings.read(cmp.Or(byType["sharedStrings"], all["/xl/sharedstrings.xml"]), min(maxUnpacked-1, freeBytes+maxStringInflation*size))
	}
	return w, err
}

// related returns the parts that a part refers to: the worksheets by their ids, and the others by the last word of their type.
func (all parts) related(name string) (sheets, byType map[string]*zip.File, err error) {
	sheets, byType = map[string]*zip.File{}, map[string]*zip.File{}
	folder, base := path.Split(partKey(name))
	err = eachElement(all[folder+"_rels/"+base+".rels"], func(_ *part, element xml.StartElement) {
		target := attribute(element, "Target")
		if !strings.HasPrefix(target, "/") {
			target = folder + target
		}
		switch file, kind := all[partKey(target)], path.Base(attribute(element, "Type")); {
		case file == nil:
		case kind == "worksheet":
			sheets[attribute(element, "Id")] = file
		default:
			byType[kind] = file
		}
	})
	return sheets, byType, err
}

func (w *Workbook) readIndex(main *zip.File, sheets map[string]*zip.File) error {
	listed := map[*zip.File]bool{} // so that no part is read for each of many names
	return eachElement(main, func(_ *part, element xml.StartElement) {
		switch element.Name.Local {
		case "workbookPr":
			if value := attribute(element, "date1904"); value != "" {
				w.From1904 = value == "1" || strings.EqualFold(value, "true")
			}
		case "sheet":
			if file := sheets[attribute(element, "id")]; file != nil && !listed[file] {
				w.Sheets, listed[file] = append(w.Sheets, Sheet{attribute(element, "name"), file}), true
			}
		}
	})
}
