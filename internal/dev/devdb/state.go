package devdb

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

const (
	stateFile    = "database.json"
	stateVersion = 1
	serviceFile  = "pg_service.conf"
)

// state is the stored format of the state file. Every later release must open it.
type state struct {
	Version  int    `json:"version"`
	ID       string `json:"id"` // names the cluster's folder
	Password string `json:"password"`
	System   bool   `json:"system"` // the cluster is in host.systemDir, not in the state folder
}

// An id becomes part of a path, so it must not contain separators or dots.
var validID = regexp.MustCompile(`^[0-9a-f]{32}$`)

// projectDir returns the folder and password of the cluster that belongs to a state folder, creating what is missing.
func (h *host) projectDir(ctx context.Context, stateDir string) (dir, password string, err error) {
	if stateDir == "" {
		return "", "", errors.New("no state folder given")
	}
	stateDir, err = filepath.Abs(stateDir)
	if err != nil {
		return "", "", err
	}
	asRoot := h.account != nil
	s, err := loadState(ctx, stateDir, asRoot)
	switch {
	case err != nil:
		return "", "", err
	case s.System && !asRoot:
		return "", "", fmt.Errorf("%s was created by root; run as root, or delete it to start afresh", stateDir)
	case !s.System && asRoot:
		return "", "", fmt.Errorf("%s was not created by root; run as its owner, or delete it to start afresh", stateDir)
	case !s.System:
		dir = filepath.Join(stateDir, "postgres", s.ID)
		return dir, s.Password, os.MkdirAll(dir, 0o700)
	}

	dir = filepath.Join(h.systemDir, s.ID)
	err = mkdirTraversable(dir)
	if err == nil {
		err = h.checkAccess(ctx, dir)
	}
	if err != nil {
		return "", "", fmt.Errorf("%w; set FRAISEQL_PG_HOME to another folder for the data", err)
	}
	return dir, s.Password, claimCluster(dir, stateDir, s.ID)
}

// claimCluster records which project one of root's clusters belongs to, which also helps a user who cleans up the system
// folder. It fails if another state folder still uses the cluster, because a migration in a copy of a project would change
// the original's data.
func claimCluster(dir, stateDir, id string) error {
	record := filepath.Join(dir, "project")
	text, _ := os.ReadFile(record)
	owner := strings.TrimSuffix(string(text), "\n")
	s, err := readState(filepath.Join(owner, stateFile))
	if err == nil && owner != "" && s.ID == id {
		theirs, _ := os.Stat(owner)
		ours, _ := os.Stat(stateDir)
		if !os.SameFile(ours, theirs) {
			return fmt.Errorf("%s is a copy of %s, and would share its database; delete the copy to start afresh", stateDir, owner)
		}
	}
	return writePrivate(record, stateDir+"\n")
}

// loadState reads the state file, or writes a new one if there is none.
func loadState(ctx context.Context, dir string, system bool) (state, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return state{}, err
	}
	guard, err := openLock(filepath.Join(dir, "database.lock"))
	if errors.Is(err, os.ErrPermission) {
		return state{}, fmt.Errorf("%w; run as the owner of %s, or delete it to start afresh", err, dir)
	}
	if err != nil {
		return state{}, err
	}
	defer guard.Close()
	if err := lock(ctx, guard); err != nil {
		return state{}, err
	}
	defer unlock(guard)

	if err := os.WriteFile(filepath.Join(dir, ".gitignore"), []byte("*\n"), 0o644); err != nil {
		return state{}, err
	}

	path := filepath.Join(dir, stateFile)
	s, err := readState(path)
	if !errors.Is(err, os.ErrNotExist) {
		return s, err
	}
	s = state{Version: stateVersion, ID: randomHex(), Password: randomHex(), System: system}
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return state{}, err
	}
	return s, writePrivate(path, string(text)+"\n")
}

func readState(path string) (state, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return state{}, err
	}
	// Unmarshal fills in the version even if a newer format has changed the type of another field. Its error is not
	// shown, since it may quote the password.
	var s state
	err = json.Unmarshal(text, &s)
	switch {
	case s.Version > stateVersion:
		return state{}, fmt.Errorf("%s has format %d, and this fraiseql reads up to %d; upgrade fraiseql",
			path, s.Version, stateVersion)
	case err != nil || s.Version < 1 || !validID.MatchString(s.ID) || s.Password == "":
		return state{}, fmt.Errorf("%s is damaged; delete %s to start afresh", path, filepath.Dir(path))
	}
	return s, nil
}

// writeServiceFile writes a pg_service.conf, so that psql can connect without the user having to see the password.
func writeServiceFile(stateDir string, port int, password string) error {
	return writePrivate(filepath.Join(stateDir, serviceFile), fmt.Sprintf(
		"[fraiseql]\nhost=%s\nport=%d\ndbname=%s\nuser=%s\npassword=%s\n",
		loopback, port, projectDatabase, superuser, password))
}

// writePrivate atomically replaces path with a file that only its owner can read.
func writePrivate(path, text string) error {
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(text)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

func randomHex() string {
	var b [16]byte
	rand.Read(b[:])
	return hex.EncodeToString(b[:])
}
