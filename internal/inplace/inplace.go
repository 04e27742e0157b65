// Package inplace gives the runtime a way to read a cascade that is too sharp for package cascade to export.
package inplace

// ParseCascade is cascade.Parse without its check and its copies, and returns a *cascade.Cascade. The text must be valid JSON,
// as that of a jsonb value is. The entities are parts of it that their holder may write to, so nothing else may read it
// afterwards. Package cascade sets it.
var ParseCascade func(text string) any
