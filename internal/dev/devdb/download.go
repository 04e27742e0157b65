package devdb

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/xi2/xz"
)

const (
	mavenCentral    = "https://repo1.maven.org/maven2"
	downloadMajor   = 17
	downloadTimeout = 10 * time.Minute
)

// downloadVersions has the release to download for each major version.
var downloadVersions = map[int]string{14: "14.18.0", 15: "15.13.0", 16: "16.9.0", 17: "17.5.0", 18: "18.3.0"}

// download returns binaries from the cache folder, and downloads them first if they are not there.
func (h *host) download(ctx context.Context, major int, logger *slog.Logger) (binaries, error) {
	version, ok := downloadVersions[major]
	if !ok {
		return binaries{}, fmt.Errorf("there is no build of version %d", major)
	}
	if h.cacheDir == "" {
		return binaries{}, errors.New("there is no cache folder to keep it in, as HOME is not set")
	}

	dir := filepath.Join(h.cacheDir, strconv.Itoa(major))
	if _, err := os.Stat(dir); err != nil {
		logger.Info("downloading PostgreSQL, as none is installed", "version", version, "dir", dir)
		jar, err := fetchJar(ctx, h.repository, version)
		if err != nil {
			return binaries{}, err
		}
		if err := unpackJar(jar, dir); err != nil {
			return binaries{}, fmt.Errorf("unpacking PostgreSQL: %w", err)
		}
	}
	return h.probe(ctx, filepath.Join(dir, "bin"), major)
}

// fetchJar downloads a build of the project zonkyio/embedded-postgres-binaries from a Maven repository.
//
// The checksum detects a damaged download; TLS is what authenticates the repository. It is SHA-1 because Maven Central
// requires that of every file, and SHA-256 is optional there.
func fetchJar(ctx context.Context, repository, version string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()

	url := fmt.Sprintf("%s/io/zonky/test/postgres/%[2]s/%[3]s/%[2]s-%[3]s.jar", repository, "embedded-postgres-binaries-"+platform(), version)
	jar, err := httpGet(ctx, url)
	if err != nil {
		return nil, err
	}
	checksum, err := httpGet(ctx, url+".sha1")
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(checksum, fmt.Appendf(nil, "%x", sha1.Sum(jar))) {
		return nil, fmt.Errorf("%s does not match its checksum", url)
	}
	return jar, nil
}

// platform returns this machine's operating system and architecture as they are spelled in the names of the builds.
func platform() string {
	arch := runtime.GOARCH
	switch arch {
	case "arm64":
		arch = "arm64v8"
	case "arm":
		arch = "arm32v7"
		machine, _ := exec.Command("uname", "-m").Output()
		if strings.HasPrefix(string(machine), "armv6") {
			arch = "arm32v6"
		}
	}
	if _, err := os.Stat("/etc/alpine-release"); err == nil {
		arch += "-alpine"
	}
	return runtime.GOOS + "-" + arch
}

func httpGet(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("GET %s: %s", url, response.Status)
	}
	return io.ReadAll(response.Body)
}

// unpackJar extracts the .txz archive inside jar to dir. It works in a scratch folder and then renames that, so dir is
// either complete or absent.
func unpackJar(jar []byte, dir string) error {
	files, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		return err
	}
	names, _ := fs.Glob(files, "*.txz")
	if len(names) == 0 {
		return errors.New("the download has no .txz archive")
	}
	compressed, err := files.Open(names[0])
	if err != nil {
		return err
	}
	defer compressed.Close()
	archive, err := xz.NewReader(compressed, 0)
	if err != nil {
		return err
	}

	if err := mkdirTraversable(filepath.Dir(dir)); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(filepath.Dir(dir), "download-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if err := untar(tar.NewReader(archive), scratch); err != nil {
		return err
	}
	if err := openToAll(scratch); err != nil {
		return err
	}
	err = os.Rename(scratch, dir)
	if errors.Is(err, os.ErrExist) { // another process has finished the same download first
		return nil
	}
	return err
}

// untar extracts an archive's files and symbolic links into dir. It fails on an entry that would be written outside dir.
func untar(archive *tar.Reader, dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := root.MkdirAll(filepath.Dir(filepath.Clean(entry.Name)), 0o755); err != nil {
			return err
		}
		switch entry.Typeflag {
		case tar.TypeSymlink:
			_ = root.Remove(entry.Name) // a later entry replaces an earlier one of the same name
			err = root.Symlink(entry.Linkname, entry.Name)
		case tar.TypeReg:
			var content []byte
			content, err = io.ReadAll(archive)
			if err == nil {
				err = root.WriteFile(entry.Name, content, 0o755)
			}
		}
		if err != nil {
			return err
		}
	}
}

// openToAll lets every account read and run the files. Root's umask could otherwise keep them from the account that runs
// PostgreSQL.
func openToAll(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type() == fs.ModeSymlink {
			return err
		}
		return os.Chmod(path, 0o755)
	})
}
