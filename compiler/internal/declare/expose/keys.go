package expose

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// keys gives each exposed relation the key that the project declares, or else its primary key, or else a column id that
// is proved to be one. Without a key there are only lists and aggregates.
func (r *reader) keys(relations []*relation) {
	exposed := slices.DeleteFunc(slices.Clone(relations), func(rel *relation) bool { return rel.typ == nil })
	declared := r.declaredKeys(exposed)
	var oids []uint32
	for _, rel := range exposed {
		oids = append(oids, rel.OID)
	}
	r.catalog.Preload(oids, nil)
	for _, rel := range exposed {
		columns, isDeclared := declared[rel]
		if !isDeclared {
			columns = r.provedKey(rel)
		}
		src := rel.typ.Source
		for _, name := range columns {
			src.KeyFields = append(src.KeyFields, rel.fields[name].Name)
		}
		src.KeyDeclared = isDeclared && len(columns) > 0
		if len(columns) == 0 {
			src.ByID = ""
		}
	}
}

// provedKey returns nil for a relation that has none, and says why where one might be expected.
func (r *reader) provedKey(rel *relation) []string {
	const lacks = "%s has no query by key, no connection and no nodeId: "
	columns := rel.ColumnNames(rel.PrimaryKey())
	isPrimary := columns != nil
	if !isPrimary {
		columns = []string{"id"}
	}
	for _, name := range columns {
		if !rel.joinable(name) {
			if isPrimary {
				r.note("%s has no query by key and no connection: its key column %s is not exposed, or is no plain value", rel.SQL, name)
			}
			return nil
		}
	}
	why := "the tables that inherit from it can repeat its key"
	if !rel.HasInheritors() {
		if isPrimary || unique.IsKey(r.catalog, rel.Relation, columns) {
			return columns
		}
		why = "nothing proves that its id is unique and never null"
	}
	r.Findings.Warn(r.Expose.Pos, diag.NotUnique, lacks+"%s", rel.SQL, why).
		Fix(`if it is a key, write %q = ["%s"] under [expose.keys]; if not, name other columns there, or none`, rel.Schema+"."+rel.Name, strings.Join(columns, `", "`))
	return nil
}

// declaredKeys returns the columns that [expose.keys] gives each relation. A key with a mistake in it has none.
func (r *reader) declaredKeys(exposed []*relation) map[*relation][]string {
	declared := map[*relation][]string{}
	for _, key := range r.Keys {
		rel := r.relationOf(key, exposed)
		if _, twice := declared[rel]; twice {
			r.Findings.Error(key.Pos, diag.Ambiguous, "the key of %s is declared twice", rel.SQL).Fix("remove one")
		} else if rel != nil {
			declared[rel] = r.keyColumns(key, rel)
		}
	}
	return declared
}

// relationOf returns nil, with an error, unless the key names one exposed relation.
func (r *reader) relationOf(key config.Key, exposed []*relation) *relation {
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
		r.Findings.Error(key.Pos, diag.NoRelation, "no table or view %s is exposed", key.Relation).Fix("remove its key").Suggest(key.Relation, known)
	case 1:
		return found[0]
	default:
		r.Findings.Error(key.Pos, diag.Ambiguous, "%s could be %s or %s", key.Relation, found[0].SQL, found[1].SQL).Fix("write its schema in front")
	}
	return nil
}

func (r *reader) keyColumns(key config.Key, rel *relation) []string {
	for i, name := range key.Columns {
		switch {
		case rel.fields[name] == nil:
			var known []string
			for _, c := range rel.columns {
				known = append(known, c.Name)
			}
			r.Findings.Error(key.Pos, diag.NoColumn, "%s has no exposed column %s", rel.SQL, name).Fix("name columns as the database does").Suggest(name, known)
		case !rel.joinable(name):
			r.Findings.Error(key.Pos, diag.ColumnType, "the column %s of %s is no plain value, and so cannot be part of a key", name, rel.SQL).Fix("name other columns")
		case slices.Contains(key.Columns[:i], name):
			r.Findings.Error(key.Pos, diag.Ambiguous, "the key of %s has the column %s twice", rel.SQL, name).Fix("remove one")
		default:
			continue
		}
		return nil
	}
	return key.Columns
}
