package pgtest

import (
	"strings"
	"sync"
	"sync/atomic"

	"github.com/fraiseql-go/fraiseql/internal/dev/testdb"
)

// sharedServer is the server that holds the databases of all tests in a test binary.
type sharedServer struct {
	*testdb.Server
	templates sync.Map // maps the joined scripts to a function that returns the template's name
}

// started is set once the shared server runs, so that Main can stop it without starting it.
var started atomic.Pointer[sharedServer]

var shared = sync.OnceValues(func() (*sharedServer, error) {
	server, err := testdb.Start()
	if err != nil {
		return nil, err
	}
	s := &sharedServer{Server: server}
	started.Store(s)
	return s, nil
})

// template returns the name of a database in which the scripts have run. It is copied from the template for all scripts
// but the last, so lists with a common prefix share that work.
func (s *sharedServer) template(scripts []string) (string, error) {
	if len(scripts) == 0 {
		return testdb.Empty, nil
	}
	once, _ := s.templates.LoadOrStore(strings.Join(scripts, "\x00"), sync.OnceValues(func() (string, error) {
		last := len(scripts) - 1
		name, err := s.template(scripts[:last])
		if err == nil {
			name, err = s.Create(name)
		}
		if err == nil {
			err = exec(s.URL(name), scripts[last])
		}
		return name, err
	}))
	return once.(func() (string, error))()
}
