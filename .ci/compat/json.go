package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// addJSON notes each field of a document, and its type.
func (p promises) addJSON(of, document string) error {
	var value any
	if err := json.Unmarshal([]byte(document), &value); err != nil {
		return fmt.Errorf("%s is not JSON: %.200s", of, document)
	}
	p.addValue(of, "", value)
	return nil
}

func (p promises) addValue(of, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, field := range value {
			p.addValue(of, path+"."+name, field)
		}
	case []any:
		for _, element := range value {
			p.addValue(of, path+item, element)
		}
	case string:
		p.add("%s has the string %s", of, path)
	case float64:
		p.add("%s has the number %s", of, path)
	case bool:
		p.add("%s has the boolean %s", of, path)
	}
}

// findJSONNames reads the tags of the exported types, which apidiff does not
// compare. This covers the fields of an alert that few alerts have.
func findJSONNames(b build, p promises) error {
	loaded, err := packages.Load(&packages.Config{Dir: b.source, Mode: packages.NeedName | packages.NeedTypes}, "./...")
	if err != nil {
		return err
	}
	for _, pkg := range loaded {
		if len(pkg.Errors) > 0 {
			return errors.New(pkg.Errors[0].Error())
		}
		if pkg.Name == "main" || slices.Contains(strings.Split(pkg.PkgPath, "/"), "internal") {
			continue
		}
		for _, name := range pkg.Types.Scope().Names() {
			object, isType := pkg.Types.Scope().Lookup(name).(*types.TypeName)
			if !isType || !object.Exported() {
				continue
			}
			if fields, ok := object.Type().Underlying().(*types.Struct); ok {
				p.addTags(pkg.Name+"."+name, fields)
			}
		}
	}
	return nil
}

func (p promises) addTags(of string, fields *types.Struct) {
	for i := range fields.NumFields() {
		if name, _, _ := strings.Cut(reflect.StructTag(fields.Tag(i)).Get("json"), ","); name != "" && name != "-" {
			p.add("%s.%s is %q in JSON", of, fields.Field(i).Name(), name)
		}
	}
}
