package config

import (
	"bytes"
	"testing"
)

func TestAccentsAreTheSameHoweverStored(t *testing.T) {
	var bundles [2][]byte
	for i, name := range []string{"R\u00edo", "Ri\u0301o"} {
		c, err := Parse("c.yaml", []byte("series: [{match: "+name+"/x, limits: {low: 1}}]"))
		if err != nil {
			t.Fatal(err)
		}
		bundles[i] = c.Bundle()
	}
	if !bytes.Equal(bundles[0], bundles[1]) {
		t.Errorf("%s differs from %s", bundles[0], bundles[1])
	}
}
