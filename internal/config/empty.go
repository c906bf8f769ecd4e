package config

import (
	"errors"
	"fmt"
)

// ErrEmpty is the cause when a file without settings is refused. Such a file is more
// often cut off, or still being written, than meant.
var ErrEmpty = errors.New("it is empty, or has only comments")

// Empty reports whether the config came from a file of nothing but blanks, comments and ---.
// One that says {} is not empty, and neither is the lack of a file.
func (c *Config) Empty() bool { return c.empty }

// RefuseEmpty returns the error for an empty config, with what using it would do.
func (c *Config) RefuseEmpty(consequence string) error {
	return fmt.Errorf("%s: %w, and using it would %s; put the settings back, or write {} in it to have none", c.paths[0], ErrEmpty, consequence)
}

// Reload is Load for a running daemon, which refuses an empty file.
func Reload(path string) (*Config, error) {
	c, err := Load(path)
	if err == nil && c.empty {
		return nil, c.RefuseEmpty("drop every limit, group and destination")
	}
	return c, err
}
