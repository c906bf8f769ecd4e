// Package docstest checks that the manual's links, and the paths that lead to
// it, resolve: in the source, and with -unpacked in a package or an archive.
package docstest
