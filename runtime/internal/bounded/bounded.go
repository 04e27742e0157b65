// Package bounded has the type by which the runtime holds its otter caches.
package bounded

// Cache is the part of *otter.Cache that is used here. A field must have this type and not otter's own, or every package
// that imports the runtime, a user's too, compiles all of otter's generic code again, which takes seconds.
type Cache[K comparable, V any] interface {
	GetIfPresent(key K) (V, bool)
	Set(key K, value V) (V, bool)
	SetIfAbsent(key K, value V) (V, bool)
	Invalidate(key K) (V, bool)
	CleanUp()
	EstimatedSize() int
	WeightedSize() uint64
	StopAllGoroutines() bool
}
