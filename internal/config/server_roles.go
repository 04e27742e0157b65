package config

import (
	"errors"
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

// serverRoles reads [database] server_roles. It returns nil only if the key is absent.
func serverRoles(n *tomldoc.Node) []Template {
	if n == nil {
		return nil
	}
	roles := []Template{}
	for _, item := range n.Items() {
		roles = append(roles, template(item, ""))
	}
	return roles
}

// ServerAccess returns the access that [database] server_roles declares, with the names from the environment. It returns nil if the
// key is absent, which leaves access as it is.
func (c *Config) ServerAccess() (*serverrole.Access, error) {
	if c.serverRoles == nil {
		return nil, nil
	}
	access := &serverrole.Access{Callers: c.Policy.Auth.AllRoles(), EventSchema: artifact.EventSchema(c.CaptureSchema), Audit: c.Policy.Audit != nil}
	for _, role := range c.serverRoles {
		name, err := role.Expand()
		if err == nil && name == "" {
			err = errors.New("the name of a role is empty")
		}
		if err != nil {
			return nil, fmt.Errorf("[database] server_roles: %w", err)
		}
		access.Servers = append(access.Servers, name)
	}
	return access, nil
}
