package dbdecl

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// declareKeys gives each exposed relation a key: the one in [expose.keys], or else its primary key, or else a column id
// that the catalog proves unique. A relation without a key can only be listed and aggregated.
func (e *exposer) declareKeys() {
	exposed := slices.DeleteFunc(slices.Clone(e.relations), func(rel *relation) bool { return rel.typ == nil })
	configured := e.configuredKeys(exposed)
	var oids []uint32
	for _, rel := range exposed {
		oids = append(oids, rel.OID)
	}
	e.catalog.Preload(oids, nil)
	for _, rel := range exposed {
		columns, isConfigured := configured[rel]
		if !isConfigured {
			columns = e.provedKey(rel)
		}
		src := rel.typ.Source
		for _, name := range columns {
			src.KeyFields = append(src.KeyFields, rel.fields[name].Name)
		}
		src.KeyDeclared = isConfigured && len(columns) > 0
		if len(columns) == 0 {
			src.ByID = ""
		}
	}
}

// provedKey returns the columns that the catalog proves to be a key, or nil. If the relation has a primary key or a
// column id that cannot be used, it reports why.
func (e *exposer) provedKey(rel *relation) []string {
	columns := rel.ColumnNames(rel.PrimaryKey())
	isPrimary := columns != nil
	if !isPrimary {
		columns = []string{"id"}
	}
	for _, name := range columns {
		if !rel.joinable(name) {
			if isPrimary {
				e.note("%s has no query by key and no connection: its key column %s is not exposed, or is a list, JSON or spatial", rel.SQL, name)
			}
			return nil
		}
	}
	why := "the tables that inherit from it can repeat its key"
	if !rel.HasInheritors() {
		if isPrimary || unique.IsKey(e.catalog, rel.Relation, columns) {
			return columns
		}
		why = "nothing proves that its id is unique and never null"
	}
	e.Findings.Warn(e.settings.Pos, diag.NotUnique, "%s has no query by key, no connection and no nodeId: %s", rel.SQL, why).
		Fix(`if it is a key, write %q = ["%s"] under [expose.keys]; otherwise list other columns there, or [] for no key`,
			rel.Schema+"."+rel.Name, strings.Join(columns, `", "`))
	return nil
}

// configuredKeys returns the columns that [expose.keys] gives each relation. A key with a mistake in it has no columns.
func (e *exposer) configuredKeys(exposed []*relation) map[*relation][]string {
	configured := map[*relation][]string{}
	for _, key := range e.settings.Keys {
		rel := e.keyRelation(key, exposed)
		if _, twice := configured[rel]; twice {
			e.Findings.Error(key.Pos, diag.Ambiguous, "the key of %s is declared twice", rel.SQL).Fix("remove one of them")
		} else if rel != nil {
			configured[rel] = e.keyColumns(key, rel)
		}
	}
	return configured
}

// keyRelation returns the exposed relation that a key is for. Unless there is exactly one, it reports an error and returns nil.
func (e *exposer) keyRelation(key config.Key, exposed []*relation) *relation {
	var found []*relation
	var known []string
	for _, rel := range exposed {
		known = append(known, rel.Name)
		if key.Relation == rel.Name || key.Relation == rel.Schema+"."+rel.Name {
			found = append(found, rel)
		}
	}
	switch len(found) {
	case 0:
		e.Findings.Error(key.Pos, diag.NoRelation, "no table or view %s is exposed", key.Relation).
			Fix("remove it from [expose.keys]").Suggest(key.Relation, known)
	case 1:
		return found[0]
	default:
		e.Findings.Error(key.Pos, diag.Ambiguous, "%s could be %s or %s", key.Relation, found[0].SQL, found[1].SQL).
			Fix("put the schema in front of the name")
	}
	return nil
}

// keyColumns returns the columns of a configured key. If one of them cannot be used, it reports an error and returns nil.
func (e *exposer) keyColumns(key config.Key, rel *relation) []string {
	for i, name := range key.Columns {
		switch {
		case rel.fields[name] == nil:
			var known []string
			for _, c := range rel.readable {
				known = append(known, c.Name)
			}
			e.Findings.Error(key.Pos, diag.NoColumn, "%s has no exposed column %s", rel.SQL, name).
				Fix("use the column's name in the database, not its GraphQL name").Suggest(name, known)
		case !rel.joinable(name):
			e.Findings.Error(key.Pos, diag.ColumnType, "the column %s of %s is a list, JSON or spatial, so it cannot be part of a key", name, rel.SQL).
				Fix("use other columns")
		case slices.Contains(key.Columns[:i], name):
			e.Findings.Error(key.Pos, diag.Ambiguous, "the key of %s has the column %s twice", rel.SQL, name).Fix("remove one of them")
		default:
			continue
		}
		return nil
	}
	return key.Columns
}
