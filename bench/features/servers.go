package main

import (
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	goruntime "runtime"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// These end the URL of a server's database.
const (
	pooled = "&pool_max_conns=10"
	noJIT  = "&options=-cjit%3Doff" // compiling would slow the larger statements, and fraiseql turns it off by itself
)

// A server answers the calls of its client.
type server struct {
	name    string
	db      *database
	client  client
	address string           // set if it speaks HTTP/1.1
	process *harness.Process // nil if it runs in this process
	stop    func()
}

// loggedError quotes what the server has logged. A healthy server logs nothing.
func (s *server) loggedError() error {
	if s.process == nil {
		return nil
	}
	return s.process.LoggedError()
}

func (s *server) start(cmd *exec.Cmd, logPath string) (err error) {
	s.process, err = harness.Serve(cmd, logPath)
	if err == nil {
		s.address, s.stop = strings.TrimPrefix(s.process.URL, "http://"), s.process.Stop
	}
	return err
}

// useGRPC gives a started server a client that calls it over one HTTP/2 connection.
func (s *server) useGRPC(ctx context.Context, p project, isFloor bool) error {
	methods, err := floor.ReadMethods(ctx, p.path("api.proto"))
	if err != nil {
		s.stop()
		return err
	}
	h2 := &http.Transport{Protocols: new(http.Protocols), DisableCompression: true}
	h2.Protocols.SetUnencryptedHTTP2(true)
	s.address, s.client = "", grpcClient(h2, s.process.URL, methods, isFloor)
	return nil
}

func (t tools) startFloor(ctx context.Context, r row, d *deployment, via *proxy) (*server, error) {
	s, url := &server{name: "the floor", db: d.floorDB, client: floorClient(r.features)}, d.floorDB.via(via)+pooled+noJIT
	if r.transport == execute {
		conns, err := pgxpool.New(ctx, url)
		if err == nil {
			s.client, s.stop = floorExecuteClient(floor.Service{Pool: conns, Features: r.features}), conns.Close
		}
		return s, err
	}
	argv := []string{t.floor, string(encode(r.features))}
	if r.transport == grpc {
		argv = append(argv, d.path("api.proto"))
	}
	err := s.start(harness.Command(ctx, []string{"DATABASE_URL=" + url}, argv...), d.path("floor.log"))
	if err == nil && r.transport == grpc {
		err = s.useGRPC(ctx, d.project, true)
	}
	return s, err
}

func startFraiseQL(ctx context.Context, r row, d *deployment, via *proxy) (*server, error) {
	s, url := &server{name: "fraiseql", db: d.db, client: graphQLClient(r.features)}, d.db.via(via)+pooled
	if r.transport == execute {
		return s, s.embed(ctx, d.project, url)
	}
	err := s.start(d.command(ctx, url, "run", "schema.compiled.json", "--bind", "127.0.0.1", "--port", "0"), d.path("fraiseql.log"))
	switch {
	case err == nil && r.transport == rest:
		s.client = restClient(r.features)
	case err == nil && r.transport == grpc:
		err = s.useGRPC(ctx, d.project, false)
	}
	return s, err
}

// embed starts fraiseql in this process, as the guide to the library does.
func (s *server) embed(ctx context.Context, p project, url string) error {
	artifact, err := os.ReadFile(p.path("schema.compiled.json"))
	if err != nil {
		return err
	}
	conns, err := pgxpool.New(ctx, url)
	if err != nil {
		return err
	}
	h, err := runtime.New(artifact, conns, runtime.Options{})
	if err != nil {
		conns.Close()
		return err
	}
	s.client, s.stop = executeClient(h), func() { h.Close(); conns.Close() }
	return nil
}

func (t tools) startPostGraphile(ctx context.Context, db *database, via *proxy, workers int) (*server, error) {
	s := &server{name: "PostGraphile", db: db, client: postGraphileClient}
	argv, err := harness.PostGraphile(ctx, "shop.js", workers)
	if err != nil {
		return nil, err
	}
	logDir, err := os.MkdirTemp(t.dir, "postgraphile")
	if err != nil {
		return nil, err
	}
	return s, s.start(harness.Command(ctx, []string{"DATABASE_URL=" + db.via(via) + pooled + noJIT}, argv...), filepath.Join(logDir, "log"))
}

// postGraphileWorkers is one for each core, up to the number for which PostgreSQL has connections.
var postGraphileWorkers = min(goruntime.NumCPU(), 4)
