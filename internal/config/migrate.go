package config

import "github.com/fraiseql-go/fraiseql/internal/config/tomldoc"

// Migrate says where a project's SQL files are. There are no default folders, because a folder with the usual name may
// belong to another tool.
type Migrate struct {
	Versioned  string   // a folder, as written
	Repeatable []string // files, folders and globs, as written
	Schema     string   // the PostgreSQL schema that holds the ledger
}

func migrate(table *tomldoc.Node) Migrate {
	table.Only("versioned", "repeatable", "schema")
	return Migrate{
		Versioned:  table.Get("versioned").Text(""),
		Repeatable: table.Get("repeatable").Strings(),
		Schema:     reservedSchema(table.Get("schema"), "fraiseql_migrate"),
	}
}
