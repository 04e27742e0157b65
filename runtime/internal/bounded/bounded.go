// Package bounded defines the interface through which the runtime uses its size-limited otter caches.
package bounded

// Cache is the subset of *otter.Cache that the runtime uses. Declare fields with this type rather than otter's own.
// Otherwise every package that imports the runtime, including users' packages, compiles all of otter's generic code
// again, which takes seconds.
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
