//go:build unix

package state

import (
	"os"
	"path/filepath"
	"syscall"
)

// giveToFolderOwner lets a service open a file that root has made in its folder.
func giveToFolderOwner(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	owner := folder.Sys().(*syscall.Stat_t)
	return os.Lchown(path, int(owner.Uid), int(owner.Gid))
}
