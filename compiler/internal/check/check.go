// Package check checks declarations against a live database, and records in them how each one maps to the database.
//
// [Project] checks a project that is being compiled, and [Artifact] checks a compiled artifact for drift. Both run the
// list of checks in this file. [PlanCapture] works out the triggers that a project needs.
//
// The checks read the catalog, and a few rows of any view whose definition does not show what its JSON holds. They never
// call the functions that they check. Mistakes are reported as findings, so an error means that the database failed.
package check

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/event"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
)

// checks lists every check, in the order in which they run. A check can use what the earlier ones recorded.
var checks = []check{
	// Find the relation or function behind each declaration, and record how to read or call it.
	{run: (*checker).checkSources, forCapture: true},
	{run: (*checker).checkPostGIS, forCapture: true},
	{run: (*checker).chooseNestedComparisons, forCapture: true},
	{run: (*checker).checkRelationships, forCapture: true},
	{run: (*checker).checkLookups, forCapture: true},
	{run: (*checker).checkTokenType, forCapture: true},
	{run: (*checker).checkOperations, forCapture: true},
	{run: (*checker).planProjections, forCapture: true, only: projects},
	{run: (*checker).planEvents, forCapture: true},

	// Read from each source. Sampled rows are compared with the enum labels that the checks above took from the database.
	{run: (*checker).checkRows},

	// Check what the definitions of the views, functions, policies and triggers allow.
	{run: (*checker).inspectSchema},
	{run: (*checker).checkRoles},
	{run: (*checker).checkRowSecurity},
	{run: (*checker).checkDeferredTriggers},
	{run: (*checker).checkSettings, only: projects},
	{run: (*checker).checkContracts, ofBodies: true},
	{run: (*checker).recordBlames, only: projects},

	// Check what was decided when the artifact was compiled. For a project, an earlier stage has just decided it.
	{run: (*checker).checkDrift, only: artifacts},
	{run: (*checker).checkTokenAudience, only: artifacts},
	{run: (*checker).checkExposedMutations, only: artifacts},
	{run: (*checker).checkExposedKeys, only: artifacts},
	{run: (*checker).checkBlames, only: artifacts, ofBodies: true},

	// Check what `fraiseql sql` installs. The capture comes last of those, because it is called outdated only if nothing else is wrong.
	{run: (*checker).checkIdempotencyTable, only: projects},
	{run: (*checker).checkAudit},
	{run: (*checker).checkInstalledEvents},
	{run: (*checker).checkCapture},
	{run: (*checker).checkInstalledProjections},

	// Check the statements of functions. A fault there does not keep the capture from being installed, so this comes after it.
	{run: (*checker).checkBodies, ofBodies: true},
	{run: (*checker).checkProjectionWriters, ofBodies: true},
}

// A check is one step of checking. Unless only is set, it runs for both projects and artifacts.
type check struct {
	run        func(*checker, context.Context) error
	only       subject
	forCapture bool // PlanCapture runs it too, because it needs what the check records
	ofBodies   bool // it looks for faults in the bodies of functions, so Startup leaves it out
}

// A subject is the kind of thing that is being checked.
type subject int

const (
	projects subject = iota + 1
	artifacts
)

// Project checks the declarations of a project, and fills in how to read each source and call each function. It reports
// mistakes to d.Findings.
func Project(ctx context.Context, cat *catalog.Catalog, d *model.Decls) error {
	c := newChecker(cat, d)
	return c.run(ctx, func(ch check) bool { return ch.only != artifacts })
}

// Artifact checks the declarations of a compiled artifact again, and also reports where the SQL that was compiled for them
// no longer fits the database. A change that leaves that SQL correct, such as a new column or a new parameter with a
// default, is not reported.
func Artifact(ctx context.Context, cat *catalog.Catalog, d *model.Decls) error {
	c := newChecker(cat, d)
	c.compiled = copyMapping(d)
	return c.run(ctx, func(ch check) bool { return ch.only != projects })
}

// Startup is like [Artifact], but leaves out the bodies of functions. A fault there fails only the calls that reach it, so it is no
// reason to delay or refuse a server's start. Nor are triggers that are out of date, if a running server copes with them, so those
// get warnings.
func Startup(ctx context.Context, cat *catalog.Catalog, d *model.Decls) error {
	c := newChecker(cat, d)
	c.compiled, c.starting = copyMapping(d), true
	return c.run(ctx, func(ch check) bool { return ch.only != projects && !ch.ofBodies })
}

// A checker holds the state that the checks share.
type checker struct {
	*model.Decls
	index   artifact.Index
	tx      pgx.Tx
	catalog *catalog.Catalog
	shapes  *shape.Deriver

	compiled *mapping // nil when a project is checked
	starting bool     // a server is about to start

	// The checks record the rest as they run.
	sources         []*source
	projections     []projected
	events          event.Script
	functions       map[*artifact.Operation]*catalog.Function
	confirmedLabels map[*artifact.EnumValue]bool            // the values whose label was found in a PostgreSQL enum
	nestedTypes     map[*artifact.Field][]*artifact.SQLType // the type to compare a field as, in each place that nests it
	tokenType       *catalog.Type                           // the composite type whose values are signed into tokens
	report          *inspect.Report
	contracts       contracts
	graph           *reach.Graph
	bodyFindings    map[bodyFinding]*diag.Finding
}

func newChecker(cat *catalog.Catalog, d *model.Decls) *checker {
	return &checker{
		Decls:           d,
		index:           d.Index(),
		tx:              cat.Tx(),
		catalog:         cat,
		shapes:          shape.NewDeriver(cat),
		functions:       map[*artifact.Operation]*catalog.Function{},
		confirmedLabels: map[*artifact.EnumValue]bool{},
		nestedTypes:     map[*artifact.Field][]*artifact.SQLType{},
		bodyFindings:    map[bodyFinding]*diag.Finding{},
	}
}

// run runs the checks for which selected returns true.
func (c *checker) run(ctx context.Context, selected func(check) bool) error {
	for _, ch := range checks {
		if !selected(ch) {
			continue
		}
		// If the catalog failed to read something, any other error is only a consequence.
		err := ch.run(c, ctx)
		if err := cmp.Or(c.catalog.Err(), err); err != nil {
			return err
		}
	}
	return nil
}

// inspectSchema analyses the definitions that the schema depends on, for the checks that follow.
func (c *checker) inspectSchema(context.Context) (err error) {
	c.report, err = inspect.Schema(c.catalog, &c.Schema)
	return err
}
