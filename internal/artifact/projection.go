package artifact

// Projection is a table that triggers keep equal to a source's view. A server reads the table in place of the view for as long
// as the database reports that the table is complete and up to date.
type Projection struct {
	// Table is SQL. After the compiler's check it has a schema, which is the view's.
	Table string `json:"table"`
	// Indexes has the column list of each declared index, as SQL.
	Indexes []string `json:"indexes,omitempty"`
	// Policy is the condition of the table's row-level security policy, as SQL, if the project states one. Otherwise the
	// compiler derives the table's policies from those of the tables that the view reads.
	Policy string `json:"policy,omitempty"`
}
