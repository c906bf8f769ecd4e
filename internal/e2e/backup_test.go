package e2e

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func command(t *testing.T, code int, args ...string) string {
	t.Helper()
	p := launch(t, args...)
	p.expectExit(code)
	return p.text()
}

func bytesOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

// flipBits spoils every copy of a station's name, so that it cannot hit a free page only.
func flipBits(content string) string { return strings.ReplaceAll(content, "sim-intake", "sim-intakd") }

// damageAndRecover has the daemon refuse each sort of damage, and then runs restore with args.
func (tr *trial) damageAndRecover(args ...string) {
	path := filepath.Join(tr.dataDir, "state.db")
	sound := bytesOf(tr.t, path)
	var damaged string
	for _, damaged = range []string{"", sound[:1+tr.random.IntN(16<<10)], flipBits(sound)} {
		check(tr.t, os.WriteFile(path, []byte(damaged), 0o600))
		refused := tr.launchRun()
		refused.expectExit(1)
		expectContains(tr.t, refused.text(), path+" is damaged", `"gaugewatch restore FILE"`, `"gaugewatch restore --from-stream"`)
		if bytesOf(tr.t, path) != damaged {
			tr.t.Fatal("the damaged file was changed")
		}
	}
	output := command(tr.t, 0, append([]string{"restore", "--data-dir", tr.dataDir}, args...)...)
	if kept := regexp.MustCompile(`kept as (.*);`).FindStringSubmatch(output); kept == nil || bytesOf(tr.t, kept[1]) != damaged {
		tr.t.Errorf("the former file was not kept: %s", output)
	}
	tr.start()
}

func TestFaultBackupUnderLoadRestores(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, 30, 1)
	tr.start()
	tr.feed(0.2)
	tr.awaitDelivery()
	// A reader that takes nothing must not hold up the commits that follow.
	idle, err := http.Get(tr.pageURL + "/api/v1/backup")
	check(t, err)
	defer func() { _ = idle.Body.Close() }()
	backup := filepath.Join(t.TempDir(), "backup.db")
	copying := launch(t, "backup", backup, "--url", tr.pageURL)
	tr.feed(0.7)
	copying.expectExit(0)
	expectContains(t, copying.text(), "Wrote and verified", "Series: 20.")
	tr.awaitDelivery()
	expectContains(t, command(t, 1, "restore", "--data-dir", tr.dataDir, backup), "in use by another process")
	expectContains(t, command(t, 1, "backup", "--data-dir", tr.dataDir, backup+"2"), "pass its address with --url")
	tr.killDaemon()
	tr.trimmed = true // alerts since the backup are published again
	tr.damageAndRecover(backup)
	tr.finishAndCompare(0)
}

func TestFaultRebuildFromStream(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, 20, 8)
	tr.start()
	tr.feed(tr.partway(2))
	tr.awaitDelivery()
	tr.killDaemon()
	tr.trimmed = true // its alerts are published again
	tr.damageAndRecover("--from-stream")
	tr.finishAndCompare(0)
}

func TestBackupAndRestoreDestroyNothing(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	d.send("gauge.obs.sim-intake.ph", "7")
	d.settle()
	d.kill()
	path, backup, elsewhere := filepath.Join(d.dataDir, "state.db"), filepath.Join(t.TempDir(), "backup.db"), filepath.Join(t.TempDir(), "new")
	before := bytesOf(t, path)
	expectContains(t, command(t, 0, "backup", "--data-dir", d.dataDir, backup), "Series: 1.", "Last message: 1,")
	sound := bytesOf(t, backup)
	for _, c := range []struct {
		code int
		want string
		args []string
	}{
		{1, "choose another name", []string{"backup", "--data-dir", d.dataDir, backup}},
		{1, "state.db", []string{"backup", "--data-dir", elsewhere, backup + "2"}},
		{1, "is damaged", []string{"restore", "--data-dir", d.dataDir, writeFile(t, "flipped.db", flipBits(sound))}},
		{1, "is damaged", []string{"restore", "--data-dir", d.dataDir, writeFile(t, "short.db", sound[:len(sound)-1])}},
		{1, "absent.db", []string{"restore", "--data-dir", d.dataDir, "absent.db"}},
		{0, "Verified", []string{"restore", "--data-dir", d.dataDir, "--verify-only", backup}},
		{2, "either a backup", []string{"restore", "--data-dir", d.dataDir}},
		{1, "there is no", []string{"restore", "--data-dir", elsewhere, "--from-stream"}},
		{0, "Restored", []string{"restore", "--data-dir", elsewhere, backup}},
	} {
		expectContains(t, command(t, c.code, c.args...), c.want)
	}
	if _, err := os.Stat(backup + "2"); !errors.Is(err, fs.ErrNotExist) || bytesOf(t, path) != before || bytesOf(t, backup) != sound {
		t.Errorf("a file was changed or left behind: %v", err)
	}
}
