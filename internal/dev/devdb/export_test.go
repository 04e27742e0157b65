package devdb

import (
	"context"
	"path/filepath"
)

// Machine replaces the parts of the host that a test must not share with the developer.
type Machine struct {
	Home       string // for root's clusters, and for downloads
	Repository string
	Override   string
	BinDirs    []string
}

func (m Machine) Start(ctx context.Context, opts Options) (*Server, error) {
	h, err := thisHost()
	if err != nil {
		return nil, err
	}
	h.systemDir, h.cacheDir = m.Home, filepath.Join(m.Home, "binaries")
	h.repository, h.binOverride, h.binDirs = m.Repository, m.Override, m.BinDirs
	return h.start(ctx, opts)
}

// Installed returns the bin folder that Start would use, without downloading.
func Installed(ctx context.Context) (string, error) {
	h, err := thisHost()
	if err != nil {
		return "", err
	}
	h.cacheDir = ""
	bin, err := h.findBinaries(ctx, 0, nil)
	return bin.dir, err
}

const DownloadMajor = downloadMajor

var (
	InstalledBinDirs = installedBinDirs
	RemoveAbandoned  = removeAbandoned
)
