package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
)

// checkSettings reports each setting that the served schema reads and that nothing sets.
//
// A program that embeds the runtime can set any setting through Options.Caller, so this is never an error. It is a warning
// if the gateway verifies tokens itself, because then it probably runs without such a program. Otherwise it is a note.
func (c *checker) checkSettings(ctx context.Context) error {
	auth := c.Policy.Auth
	if auth == nil {
		return nil
	}
	var result string
	if err := c.tx.QueryRow(ctx, catalog.CodeQuery).Scan(&result); err != nil {
		return fmt.Errorf("reading the catalog: %w", err)
	}
	definitions, err := setting.ParseDefinitions(result)
	if err != nil {
		return err
	}
	served := c.servedObjects()

	readers := map[string][]*setting.Definition{}
	var names []string
	for _, d := range setting.Reached(slices.DeleteFunc(slices.Clone(definitions), c.appliesToNoCaller), served) {
		for _, name := range c.unprovidedSettings(d) {
			if readers[name] == nil {
				names = append(names, name)
			}
			readers[name] = append(readers[name], d)
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		isOurs := strings.HasPrefix(name, "fraiseql.") // the functions that fraiseql installs read these, and work without them
		return isOurs || slices.ContainsFunc(definitions, func(d *setting.Definition) bool { return d.MaySet(name) })
	})
	if len(names) == 0 {
		return nil
	}
	preset := c.catalog.PresetSettings(names)

	severity := diag.Note
	if auth.HasKey() {
		severity = diag.Warning
	}
	for _, name := range names {
		if slices.Contains(preset, name) {
			continue
		}
		reader, pos := c.locateReader(readers[name], name)
		f := c.Findings.Add(severity, pos, diag.UnsetSetting, "%s reads the setting %s, which nothing sets", reader.Label, name)
		if setting.IsCustom(name) {
			claim := name[strings.LastIndexByte(name, '.')+1:]
			f.Fix(`add "%s" = "jwt:%s" to [auth.settings]; if your own program sets it, silence this with ALTER DATABASE … SET %[1]s = ''`, name, claim)
		} else {
			f.Fix(`PostgreSQL does not allow a setting with this name; read one with a valid name, and set it from the claim under [auth.settings]`)
		}
	}
	return nil
}

// locateReader picks one of the definitions that read a setting, and returns the position to report. That is the line of a function
// if the project's SQL files have one of them, and otherwise that of [auth].
func (c *checker) locateReader(readers []*setting.Definition, name string) (*setting.Definition, diag.Pos) {
	slices.SortFunc(readers, func(a, b *setting.Definition) int { return strings.Compare(a.Label, b.Label) })
	for _, d := range readers {
		if !d.IsFunction {
			continue
		}
		pos, found := c.SQLFiles().Find(d.Schema, d.Name, d.Text, d.LineOf(name))
		if !found { // a SQL-standard body is stored as a tree, and not as it was written
			pos, found = c.SQLFiles().Find(d.Schema, d.Name, "", 0)
		}
		if found {
			return d, pos
		}
	}
	return readers[0], c.Pos(c.Policy.Auth)
}

// appliesToNoCaller reports whether a definition is a policy for roles that are not in [auth].
func (c *checker) appliesToNoCaller(d *setting.Definition) bool {
	isCaller := func(role string) bool { return slices.Contains(c.Policy.Auth.AllRoles(), role) }
	return d.Roles != nil && !slices.ContainsFunc(d.Roles, isCaller)
}

// unprovidedSettings returns the settings that a definition reads and that the gateway does not set.
func (c *checker) unprovidedSettings(d *setting.Definition) []string {
	names := d.Reads()
	readsAllClaims := slices.Contains(names, setting.AllClaims)
	return slices.DeleteFunc(names, func(name string) bool {
		claim, ofClaim := strings.CutPrefix(name, setting.ClaimPrefix)
		// Supabase's functions first try PostgREST's old settings, and then fall back to the one with all claims.
		isFallback := readsAllClaims && strings.HasPrefix(name, "request.jwt.claim")
		return isFallback || ofClaim && setting.HasOwnSetting(claim) || c.Policy.Auth.Settings[name] != ""
	})
}

// servedObjects returns the relations of the sources and the functions of the operations.
func (c *checker) servedObjects() []setting.Object {
	var objects []setting.Object
	for _, op := range c.Operations() {
		if fn := c.functions[op]; fn != nil {
			objects = append(objects, setting.Object{Schema: fn.Schema, Name: fn.Name, IsFunction: true})
		}
	}
	for _, s := range c.sources {
		objects = append(objects, setting.Object{Schema: s.relation.Schema, Name: s.relation.Name})
	}
	return objects
}
