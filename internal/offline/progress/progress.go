// Package progress shows how far a long command has come.
package progress

import (
	"fmt"
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Steps returns a function to call as steps of the work are done. On a terminal it draws a bar
// with barLabel. Elsewhere it prints a line with lineLabel for each quarter of the work.
func Steps(w io.Writer, barLabel, lineLabel string) func(done, total int) {
	if IsTerminal(w) {
		bar := progressbar.NewOptions(100, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(barLabel), progressbar.OptionClearOnFinish())
		return func(done, total int) {
			_ = bar.Set(100 * done / total) // A bar that cannot be drawn is no reason to stop.
		}
	}
	shown := 0
	return func(done, total int) {
		if quarters := 4 * done / total; quarters > shown {
			shown = quarters
			fmt.Fprintf(w, "%s: %d%%\n", lineLabel, 25*quarters)
		}
	}
}
