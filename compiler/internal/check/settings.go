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
// A program's Options.Caller can set any, so this is never an error. It is a warning where the gateway verifies tokens
// itself, and so is likely to run with no program around it.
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

	readers := map[string][]string{}
	var names []string
	for _, d := range setting.Reached(slices.DeleteFunc(slices.Clone(definitions), c.isIrrelevant), served) {
		for _, name := range c.unprovided(d) {
			if readers[name] == nil {
				names = append(names, name)
			}
			readers[name] = append(readers[name], d.Label)
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		return slices.ContainsFunc(definitions, func(d *setting.Definition) bool { return d.MaySet(name) })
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
		f := c.Findings.Add(severity, c.Pos(auth), diag.UnsetSetting, "%s reads the setting %s, which nothing sets", slices.Min(readers[name]), name)
		if claim := name[strings.LastIndexByte(name, '.')+1:]; setting.IsCustom(name) {
			f.Fix(`add "%s" = "jwt:%s" to [auth.settings]; if your program sets it, say so with ALTER DATABASE … SET %[1]s = ''`, name, claim)
		} else {
			f.Fix(`PostgreSQL takes no such name; read another, and fill it from the claim under [auth.settings]`)
		}
	}
	return nil
}

// isIrrelevant reports a policy that applies to no caller.
func (c *checker) isIrrelevant(d *setting.Definition) bool {
	isCaller := func(role string) bool { return slices.Contains(c.Policy.Auth.AllRoles(), role) }
	return d.Roles != nil && !slices.ContainsFunc(d.Roles, isCaller)
}

// unprovided returns the settings that a definition reads and that the gateway does not set.
func (c *checker) unprovided(d *setting.Definition) []string {
	names := d.Reads()
	readsAllClaims := slices.Contains(names, setting.AllClaims)
	return slices.DeleteFunc(names, func(name string) bool {
		claim, ofClaim := strings.CutPrefix(name, setting.ClaimPrefix)
		// Supabase's functions try the names that PostgREST once used, and then all claims.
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

// checkTokenAudience reports an artifact that would accept tokens signed for another application or tenant. The runtime
// refuses to serve such an artifact. For a project, package config reports the same mistake.
func (c *checker) checkTokenAudience(context.Context) error {
	if auth := c.Policy.Auth; auth != nil {
		if problem, mend := auth.ForeignTokens(string(auth.JWKSURL)); problem != "" {
			c.Error(auth, diag.BadValue, "%s", problem).Fix("%s, and compile again", mend)
		}
	}
	return nil
}
