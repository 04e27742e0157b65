// Package catalog is the one model of PostgreSQL's system catalogs, and holds the SQL that reads it. The compiler's
// analyses, and the checks that a running server makes, are algorithms over this model.
//
// # Loading
//
// [Load] reads every schema, type and relation, and every function that does not come with PostgreSQL. Find them by OID,
// as a parse tree refers to them, or by name, as a declaration does:
//
//	cat, err := catalog.Load(ctx, tx, []string{"app_user"})
//	if err != nil {
//		return err
//	}
//	view, _ := cat.FindRelation("v_post")
//	for _, oid := range view.Query().References().Relations {
//		for _, index := range cat.Relation(oid).Indexes() {
//			fmt.Println(index.Columns, index.Unique)
//		}
//	}
//	return cat.Err()
//
// # Reading on demand
//
// Load fills in the fields of each object. The rest is behind methods, and is read when it is first asked for.
// Columns, indexes, foreign keys, policies and triggers are each read for the whole database in one round trip.
// Parse trees and function bodies are large, so only those that are asked for are read. Call [Catalog.Preload] to read
// many at once.
//
// These methods return no error. If a read fails, the catalog sends nothing more, and whatever was still unread looks
// empty. Check [Catalog.Err] before you act on a result.
//
// # Privileges and locks
//
// Reading the model needs no privilege, does not depend on the session's search path, and leaves its settings as they were.
// It takes no lock on a user's table, except in the methods that say so.
//
// # Asking PostgreSQL
//
// Some questions are best answered by running a statement. [Catalog.Try] runs one as a given role, and reports a failure
// without aborting the transaction.
package catalog

import (
	"context"
	"sync"

	"github.com/jackc/pgx/v5"
)

// FirstUserOID is PostgreSQL's FirstNormalObjectId. Every object that comes with PostgreSQL has a lower OID.
const FirstUserOID = 16384

// MaxNameLength is how many bytes of a name PostgreSQL keeps.
const MaxNameLength = 63

// Catalog is one database as one transaction sees it. It is not safe for concurrent use.
type Catalog struct {
	// Role is the connected role, as SQL.
	Role string
	// Callers are the roles that were given to Load, in that order. It is empty if none were.
	Callers []*Role
	// SearchPath is the session's search_path, including schemas that do not exist or that the connected role may not use.
	SearchPath []string
	// ServerVersion is server_version_num, such as 150004.
	ServerVersion int
	// ServerEncoding is the database's encoding, in which parse trees hold their string constants.
	ServerEncoding string

	ctx context.Context // for the reads on demand, which end with the transaction
	tx  pgx.Tx
	err error

	user        string   // the connected role's name
	callerNames []string // nil if privileges are the connected role's
	lookupPath  []string // the schemas in which an unqualified declaration is looked up

	roles      map[uint32]*Role
	schemas    map[uint32]*Schema
	types      map[uint32]*Type
	relations  map[uint32]*Relation
	functions  map[uint32]*Function
	collations map[uint32]*Collation
	operators  map[uint32]*Operator
	triggers   []*Trigger

	constraints *constraints // nil until they are read

	sortedRelations []*Relation // by schema and name
	sortedFunctions []*Function // by schema, name and arguments; without PostgreSQL's own
	typeNames       nameIndex[*Type]
	relationNames   nameIndex[*Relation]
	functionNames   nameIndex[*Function]
	captureSchemas  map[string]bool
	constants       map[string]string // the results of ConstantDefault, by query
	redefined       [][2]string       // the names of the types that RedefinesTypes looks at

	once struct {
		columns, indexes, foreignKeys, policies, triggers    sync.Once
		builtins, defaults, rowOrder, operators, comparisons sync.Once
		builtinColumns, redefined                            sync.Once
	}
}

// Object is what types, relations, functions, operators and collations have in common.
type Object struct {
	OID          uint32
	Schema, Name string
	SQL          string // the qualified name, quoted where necessary
	SchemaSQL    string // the schema's name, quoted where necessary
	SchemaUsable bool   // some caller has USAGE on the schema
}

func (o *Object) object() *Object { return o }

// IsBuiltin reports whether the object comes with PostgreSQL.
func (o *Object) IsBuiltin() bool { return o.OID < FirstUserOID }

// Load reads the catalog in two round trips. It keeps ctx and tx for what is read on demand, so tx should be REPEATABLE READ.
//
// callers names the roles that requests act as, whose privileges the model records. If it is nil, the model records the
// privileges of the connected role.
func Load(ctx context.Context, tx pgx.Tx, callers []string) (*Catalog, error) {
	c := &Catalog{
		ctx: ctx, tx: tx, callerNames: callers,
		roles: map[uint32]*Role{}, schemas: map[uint32]*Schema{}, types: map[uint32]*Type{},
		relations: map[uint32]*Relation{}, functions: map[uint32]*Function{}, constants: map[string]string{},
	}
	c.read(c.callersQuery(), c.rolesQuery(), c.schemasQuery(), c.typesQuery(), c.relationsQuery(), c.inheritanceQuery(),
		c.functionsQuery("p.oid >= 16384"))
	c.readUnder(sessionSettings, c.sessionQuery(), c.typeDisplayQuery(), c.signaturesQuery())
	if c.err != nil {
		return nil, c.err
	}
	c.linkTypes()
	c.indexNames()
	return c, nil
}

// Err returns the error of the first read that failed, or nil.
func (c *Catalog) Err() error { return c.err }

// Tx returns the transaction that the catalog is read in.
func (c *Catalog) Tx() pgx.Tx { return c.tx }
