package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// A database has the connections of one run of the command.
type database struct {
	pool     *pgxpool.Pool
	dev      *devdb.Server // nil when a URL was given
	replicas []*pgxpool.Pool
	limits   []*sessionLimits // of the pool, and then of each replica
	checked  string           // with --watch, the catalog's fingerprint when the project was last checked
}

func (db *database) close() {
	for _, replica := range db.replicas {
		replica.Close()
	}
	if db.pool != nil {
		db.pool.Close()
	}
	if db.dev != nil {
		_ = db.dev.Close() // even after an error, the server stops when this process exits
	}
}

// connectAndMigrate connects, and applies the project's SQL if the database is the development database.
func (a *app) connectAndMigrate(ctx context.Context, cfg *config.Config) (*database, error) {
	db, err := a.connect(ctx, cfg)
	if err != nil || db.dev == nil {
		return db, err
	}
	if err := a.applySQL(ctx, db, cfg); err != nil {
		db.close()
		return nil, err
	}
	db.pool.Reset() // a script may have changed the default settings of new sessions
	return db, nil
}

// connect opens the database that the flag, the settings or the environment name. If none names one, it starts the
// development database.
func (a *app) connect(ctx context.Context, cfg *config.Config) (_ *database, err error) {
	db := &database{}
	defer func() {
		if err != nil {
			db.close()
		}
	}()

	url, err := a.databaseURL(cfg)
	if err != nil {
		return nil, err
	}
	if url == "" {
		dir := filepath.Join(cfg.Dir, ".fraiseql")
		fmt.Fprintf(a.stderr, "fraiseql: using the development database of %s\n", dir)
		db.dev, err = devdb.Start(ctx, devdb.Options{Dir: dir, Logger: a.log})
		if err != nil {
			return nil, err
		}
		url = db.dev.URL()
	}

	poolConfig, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	db.pool, err = db.newPool(ctx, poolConfig)
	if err != nil {
		return nil, err
	}
	version, err := a.awaitVersion(ctx, db.pool)
	if err != nil {
		return nil, err
	}
	if version < devdb.OldestMajor {
		return nil, fmt.Errorf("the database is PostgreSQL %d, and fraiseql needs %d or later", version, devdb.OldestMajor)
	}
	return db, nil
}

// addReplicas creates a pool for each replica. It does not wait for them to connect, because the primary can serve without
// them.
func (db *database) addReplicas(ctx context.Context, urls []string) error {
	for i, url := range urls {
		poolConfig, err := parseURL(url)
		if err != nil {
			return fmt.Errorf("[database] replicas, number %d: %w", i+1, err)
		}
		pool, err := db.newPool(ctx, poolConfig)
		if err != nil {
			return err
		}
		db.replicas = append(db.replicas, pool)
	}
	return nil
}

// databaseURL returns the URL from --database, [database] url or DATABASE_URL, in that order. It returns "" for the
// development database.
func (a *app) databaseURL(cfg *config.Config) (string, error) {
	if a.database != "" {
		return a.database, nil
	}
	url, err := cfg.DatabaseURL.Expand()
	unset, _ := errors.AsType[*config.UnsetError](err)
	if unset != nil && !unset.Whole {
		return "", fmt.Errorf("[database] url: %w", err)
	}
	url = cmp.Or(url, os.Getenv("DATABASE_URL"))
	if url != "" || cfg.DevDatabase {
		return url, nil
	}
	variable := "DATABASE_URL"
	if unset != nil {
		variable = unset.Name
	}
	return "", fmt.Errorf("no database is named: pass --database URL, set %s, or put database = true under [dev] in %s", variable, defaultProject)
}

// parseURL returns the pool's configuration with fraiseql's defaults. Its errors never quote the URL, because any part of a
// malformed URL could be the password.
func parseURL(url string) (*pgxpool.Config, error) {
	cfg, err := pgxpool.ParseConfig(strings.TrimSpace(url))
	if file, ok := errors.AsType[*os.PathError](err); ok {
		return nil, fmt.Errorf("the database URL names a file that cannot be read: %w", file)
	}
	if err != nil || strings.Contains(cfg.ConnConfig.Host+cfg.ConnConfig.Database, "@") && !filepath.IsAbs(cfg.ConnConfig.Host) {
		return nil, errors.New("the database URL is malformed; write postgres://user:password@host:5432/name, check its options, and percent-encode any @ : / ? # in the password")
	}
	if !strings.Contains(url, "pool_max_conns") {
		cfg.MaxConns = int32(max(10, 2*runtime.GOMAXPROCS(0)))
	}
	conn := cfg.ConnConfig
	conn.ConnectTimeout = cmp.Or(conn.ConnectTimeout, 10*time.Second)
	conn.RuntimeParams["application_name"] = cmp.Or(conn.RuntimeParams["application_name"], "fraiseql")
	conn.RuntimeParams["client_encoding"] = "UTF8"
	if conn.DefaultQueryExecMode != pgx.QueryExecModeCacheDescribe {
		conn.DescriptionCacheCapacity = 0 // no other mode uses it, and pgx allocates it in full for each connection
	}
	return cfg, nil
}

// connectError shortens a connection error to one line. pgx gives a line for each address and TLS mode that it tried.
func connectError(cfg *pgconn.Config, err error) error {
	cause := err.Error()
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		cause = pgErr.Message
	} else if opErr, ok := errors.AsType[*net.OpError](err); ok {
		cause = opErr.Err.Error()
	} else if errors.Is(err, context.DeadlineExceeded) {
		cause = "no answer within " + cfg.ConnectTimeout.String()
	}
	cause = cause[strings.LastIndex(cause, "\n")+1:]
	return fmt.Errorf("cannot connect to PostgreSQL at %s: %s", net.JoinHostPort(cfg.Host, strconv.Itoa(int(cfg.Port))), strings.TrimSpace(cause))
}
