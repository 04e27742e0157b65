package main

import (
	"context"

	"github.com/fraiseql-go/fraiseql/runtime"
)

const maxProjects = 3

// root has the code of the query in resolvers.graphql.
type root struct{}

// ProjectsLeft counts in the request's transaction, and so sees one tenant's rows.
func (*root) ProjectsLeft(ctx context.Context) (left int32, _ error) {
	tx, err := runtime.Tx(ctx)
	if err == nil {
		err = tx.QueryRow(ctx, `SELECT $1 - count(*) FROM tb_project`, maxProjects).Scan(&left)
	}
	return left, err
}

// withinQuota rolls back the creation of a project that takes its tenant over the quota.
func withinQuota(ctx context.Context, m *runtime.Mutation) error {
	if m.Name != "createProject" {
		return nil
	}
	// The lock makes a tenant's requests take turns. Otherwise two could each miss the other's new project.
	tx, err := runtime.Tx(ctx)
	if err == nil {
		_, err = tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext(current_tenant()::text))`)
	}
	if err != nil {
		return err
	}
	left, err := new(root).ProjectsLeft(ctx)
	if left < 0 {
		return &runtime.Error{Code: "FORBIDDEN", Message: "Your plan has no room for another project"}
	}
	return err
}
