package config

import "github.com/fraiseql-go/fraiseql/internal/config/tomldoc"

// Migrate says where a project's SQL is. No folder is assumed, since one of the usual name may be another tool's.
type Migrate struct {
	Versioned  string   // a folder, as written
	Repeatable []string // files, folders and globs, as written
	Schema     string   // of the ledger
}

func migrate(table *tomldoc.Node) Migrate {
	table.Only("versioned", "repeatable", "schema")
	return Migrate{
		Versioned:  table.Get("versioned").Text(""),
		Repeatable: table.Get("repeatable").Strings(),
		Schema:     schemaOfOurs(table.Get("schema"), "fraiseql_migrate"),
	}
}

// VersionedDir returns the folder of the numbered migrations.
func (c *Config) VersionedDir() string { return within(c.Dir, c.Migrate.Versioned) }
