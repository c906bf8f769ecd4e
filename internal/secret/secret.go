// Package secret reads passwords, tokens and TLS keys from files and the
// environment. Its errors name the source, and never the value.
package secret

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
)

// longest stops a device or a record that was named by mistake from filling memory.
const longest = 64 << 10

// A Source says where a secret is. The zero value is no secret.
type Source struct {
	File, Env string
	literal   *string // a pointer, so that printing a Source does not show it
}

// Literal is a Source for a value that is already at hand.
func Literal(value string) Source { return Source{literal: &value} }

// IsSet reports whether there is a secret to read.
func (s Source) IsSet() bool { return s != Source{} }

// Read returns the secret without the white space around it, or "" if none is set.
func (s Source) Read() (string, error) {
	var value, where string
	switch {
	case s.literal != nil:
		return *s.literal, nil
	case s.File != "":
		file, err := os.Open(s.File)
		if err != nil {
			return "", err
		}
		defer file.Close() //nolint:errcheck // Only read.
		data, err := io.ReadAll(io.LimitReader(file, longest+1))
		if err != nil {
			return "", err
		}
		value, where = string(data), "the file "+s.File
	case s.Env != "":
		value, where = os.Getenv(s.Env), "the environment variable "+s.Env
	default:
		return "", nil
	}
	trimmed := strings.TrimSpace(strings.TrimPrefix(value, "\ufeff"))
	if trimmed == "" {
		return "", fmt.Errorf("%s holds nothing; put the secret there", where)
	}
	if len(value) > longest || strings.ContainsFunc(trimmed, unicode.IsControl) {
		return "", fmt.Errorf("%s is not one line of UTF-8 text; put only the secret there", where)
	}
	return trimmed, nil
}

// TLSFiles name PEM files: the authority that the other side's certificate must
// come from, and this side's certificate and key. Each may be empty.
type TLSFiles struct{ CA, Cert, Key string }

// Load returns a client's settings, or nil if no file is named.
func (f TLSFiles) Load() (*tls.Config, error) {
	if f == (TLSFiles{}) {
		return nil, nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		data, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, err
		}
		if settings.RootCAs = x509.NewCertPool(); !settings.RootCAs.AppendCertsFromPEM(data) {
			return nil, fmt.Errorf("%s holds no certificate; it must be in PEM form", f.CA)
		}
	}
	if f.Cert != "" || f.Key != "" {
		pair, err := tls.LoadX509KeyPair(f.Cert, f.Key)
		if err != nil {
			return nil, fmt.Errorf("cannot use the certificate %s with the key %s: %w", f.Cert, f.Key, err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return settings, nil
}
