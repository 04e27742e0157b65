package model

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// An acceptance is one code in the option accept of a declaration. It is identified by position, because one Go struct field
// becomes several fields if its struct is embedded twice, or is both an object and an input.
type acceptance struct {
	pos  diag.Pos
	code diag.Code
}

// transient lists the warnings that depend on a database's rows, or that only an artifact can give.
// Accepting one of them is of use even if this database does not give it.
var transient = []diag.Code{diag.Unreadable, diag.SampleDiffers, diag.Unchecked, diag.Drift}

// ReadAccept returns the codes of the option accept as the artifact stores them. It reports an invalid code at pos.
func (d *Decls) ReadAccept(pos diag.Pos, written []string) (codes []string) {
	for _, text := range written {
		code := diag.Code(strings.ToUpper(strings.TrimSpace(text)))
		switch {
		case !code.Exists():
			d.Findings.Error(pos, diag.BadAcceptance, "accept names %q, which is not the code of a diagnostic", text).
				Fix("copy the code from the warning, such as %s", diag.BoundByGuess)
		case code == diag.StaleCapture || code == diag.UnusedProjection:
			d.Findings.Error(pos, diag.BadAcceptance, "%s cannot be accepted, because it tells `fraiseql migrate up` what to install", code).
				Fix("remove it from accept, and run `fraiseql migrate up`")
		default:
			codes = append(codes, string(code))
		}
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}

// DropAccepted removes from the findings each warning that a declaration accepts. Call it after the last stage.
func (d *Decls) DropAccepted() {
	if d.Findings.Count(diag.Warning) > 0 {
		d.dropAccepted()
	}
}

// CheckAccepted is like DropAccepted, and also reports each acceptance that removed nothing. That is of use only after every
// check of a project has run.
func (d *Decls) CheckAccepted() {
	failed := d.Findings.Count(diag.Error) > 0
	acceptances := d.dropAccepted()
	remaining := d.Findings.Sorted()
	for a, matched := range acceptances {
		switch {
		case matched == diag.Warning:
		case matched == diag.Error:
			d.Findings.Error(a.pos, diag.BadAcceptance, "%s is an error here, and only a warning can be accepted", a.code).
				Fix("fix the error, and remove %s from accept", a.code)
		case failed: // an error may have kept the check from running
		case slices.Contains(transient, a.code):
			d.Findings.Add(diag.Note, a.pos, diag.BadAcceptance, "%s is accepted here, but this database gives no such warning", a.code)
		default:
			f := d.Findings.Warn(a.pos, diag.BadAcceptance, "%s is accepted here, but there is no such warning about this declaration", a.code).
				Fix("remove it from accept")
			if names := d.warnedOf(remaining, a.code); names != nil {
				f.Fix("remove it from accept, or move it to a declaration that has such a warning: %s", strings.Join(names, ", "))
			}
		}
	}
}

// warnedOf returns the positions, without their folders, of the first few declarations that have a warning with a code.
func (d *Decls) warnedOf(findings []diag.Finding, code diag.Code) (places []string) {
	const most = 3
	for _, f := range findings {
		pos := f.Pos
		if f.Parts != nil {
			pos = d.Pos(f.Parts[0])
		}
		place := fmt.Sprintf("%s:%d", filepath.Base(pos.File), pos.Line)
		if f.Code == code && f.Severity == diag.Warning && len(places) < most && !slices.Contains(places, place) {
			places = append(places, place)
		}
	}
	return places
}

// dropAccepted removes the accepted warnings. For each acceptance it returns Warning if that removed one, Error if it matched
// only errors, and otherwise "".
func (d *Decls) dropAccepted() map[acceptance]diag.Severity {
	matched := map[acceptance]diag.Severity{}
	covering := map[any][]acceptance{} // by part, and by the part's position
	d.eachDeclaration(func(declaration any, codes []string, parts []any) {
		for _, code := range codes {
			a := acceptance{d.Pos(declaration), diag.Code(code)}
			matched[a] = ""
			for _, part := range append(parts, declaration) {
				covering[part] = append(covering[part], a)
				if pos, ok := d.positions[part]; ok {
					covering[pos] = append(covering[pos], a)
				}
			}
		}
	})
	d.Findings.Drop(func(f *diag.Finding) (accepted bool) {
		subjects := f.Parts
		if subjects == nil {
			subjects = []any{f.Pos}
		}
		for _, subject := range subjects {
			for _, a := range covering[subject] {
				if a.code == f.Code && f.Severity != diag.Note && matched[a] != diag.Warning {
					matched[a] = f.Severity
				}
				accepted = accepted || a.code == f.Code && f.Severity == diag.Warning
			}
		}
		return accepted
	})
	return matched
}

// eachDeclaration calls visit with each declaration, the codes that it accepts, and the other parts for which it accepts them.
func (d *Decls) eachDeclaration(visit func(declaration any, codes []string, parts []any)) {
	index := d.Index()
	// Go has no place for a tag on an enum, so the fields that use one accept for it.
	fields := func(all []*artifact.Field) (parts []any) {
		for _, f := range all {
			own := []any{f}
			if e := index.Enums[f.Type.Named()]; e != nil {
				own = append(own, e)
			}
			visit(f, f.Accept, own)
			parts = append(parts, own...)
		}
		return parts
	}
	var exposed []any
	for _, t := range slices.Concat(d.Types, d.Inputs) {
		parts := append(fields(t.Fields), t)
		for _, r := range t.Relationships {
			visit(r, r.Accept, nil)
			parts = append(parts, r)
		}
		if t.Source != nil {
			parts = append(parts, t.Source, t.Source.Projection)
		}
		if t.Source != nil && t.Source.Exposed {
			exposed = append(exposed, parts...)
		}
		visit(t, t.Accept, parts)
	}
	for _, op := range d.Signatures() {
		parts := append(fields(op.Args), op, &op.Call, &op.Returns)
		if op.Exposed {
			exposed = append(exposed, parts...)
		}
		visit(op, op.Accept, parts)
	}
	for _, u := range d.Unions {
		visit(u, u.Accept, nil)
	}
	for _, e := range d.Enums {
		visit(e, e.Accept, nil)
	}
	visit(&d.ExposeAccept, d.ExposeAccept, exposed)
}
