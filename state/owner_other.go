//go:build !unix

package state

// giveToFolderOwner has nothing to do where a file inherits its folder's permissions.
func giveToFolderOwner(string) error { return nil }
