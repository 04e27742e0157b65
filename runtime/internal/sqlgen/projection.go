package sqlgen

import "github.com/fraiseql-go/fraiseql/internal/artifact"

// Projections holds the projections whose tables a statement reads in place of their views. It maps each to the names of its
// view's columns, in order. If it is nil, every source is read from its own relation.
type Projections map[*artifact.Projection][]string
