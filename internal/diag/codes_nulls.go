package diag

// Findings about non-null fields and relationships that can be null.
const (
	MayBeNull   Code = "FQ409"
	MayNotMatch Code = "FQ410"
)
