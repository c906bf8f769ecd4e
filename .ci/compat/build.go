package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A build is a source tree and the binary that was made from it.
type build struct {
	name, source string
	binary       string // an absolute path
	folder       string // where the binary runs
}

// command leaves out the caller's environment, since any flag can be set there.
func (b build) command(args ...string) *exec.Cmd {
	cmd := exec.Command(b.binary, args...)
	cmd.Dir, cmd.Env = b.folder, []string{"TMPDIR=" + b.folder}
	return cmd
}

// output returns what a command that must succeed prints.
func (b build) output(args ...string) (string, error) {
	text, err := b.command(args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("gaugewatch %s: %s", strings.Join(args, " "), exit.Stderr)
	}
	return string(text), err
}

// refusal returns the message of a command that fails, and "" if it succeeds.
func (b build) refusal(args ...string) (string, error) {
	_, err := b.command(args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		return string(exit.Stderr), nil
	}
	return "", err
}

func (b build) write(name, content string) error {
	return os.WriteFile(filepath.Join(b.folder, name), []byte(content), 0o600)
}

func (b build) read(name string) (string, error) {
	data, err := os.ReadFile(filepath.Join(b.folder, name))
	return string(data), err
}
