package artifact

// Auth says how callers are known.
type Auth struct{}
