package sqlgen

import (
	"strconv"

	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// This file stops PostgreSQL from building a positional value that is too large to be sent. Relationships and aliases can
// multiply a few rows into gigabytes, so it is not enough to measure the value at the end.
//
// A setting of the transaction counts the bytes of the value that exist so far. Each part that can be repeated goes through
// builder.metered, which adds it to the count, and skips it once the count is past the limit. builder.limitSize then reports the
// whole value as too large. No error is raised, so a mutation can still commit.

const (
	builtSetting = "'fraiseql.built'"
	builtBytes   = "coalesce(nullif(current_setting(" + builtSetting + ", true), '')::int8, 0)"

	// smallItem is the size below which an item of a page is counted only as part of what contains it. Changing a setting
	// costs about as much as building a small item.
	smallItem = 2048
	// fewSources is how many times a statement can read a source before its to-one relationships are metered too.
	fewSources = 8
)

// maxValueBytes returns the limit on one positional value. It is twice that of a response, because the value may contain more
// than is selected.
func (b *builder) maxValueBytes() int {
	return 2 * b.schema.Policy.Limits.MaxResponseBytes / max(b.shares, 1)
}

// smallPageItem returns smallItem, or less if a whole page of such items would be too large.
func (b *builder) smallPageItem() int {
	return min(smallItem, b.maxValueBytes()/b.schema.Policy.Limits.MaxRows)
}

// setBuilt returns a call that changes the count, and whose result is the new count as text.
func setBuilt(text string) string { return "set_config(" + builtSetting + ", " + text + ", true)" }

// metered returns the value that write returns, as text, and counts it unless it is shorter than small. The value is NULL if
// the count is past the limit.
func (b *builder) metered(small int, write func() string) string {
	meters := b.meters
	value := write()
	fits := " <= " + strconv.Itoa(b.maxValueBytes())
	columns := "CASE WHEN " + builtBytes + fits + " THEN (" + value + ")::text END AS v"
	count := builtBytes + " + octet_length(v)"
	if b.meters > meters {
		// Some of its parts have been counted already, so its size is added to the count from before it was built.
		columns = builtBytes + " AS earlier, " + columns
		count = "greatest(" + builtBytes + ", earlier + octet_length(v))"
	}
	b.meters++
	return "(SELECT CASE WHEN octet_length(v) < " + strconv.Itoa(small) + " THEN v WHEN v IS NULL THEN NULL WHEN " +
		setBuilt("("+count+")::text") + "::int8" + fits + " THEN v END FROM (SELECT " + columns + " OFFSET 0) metered)"
}

// meteredIf returns the value that write returns, and meters it if it is repeated.
func (b *builder) meteredIf(repeated bool, write func() string) string {
	if repeated {
		return b.metered(0, write)
	}
	return write()
}

// limitSize returns a positional value as text, or render.TooLarge if it is too large. It sets the count back to zero for the
// next value. Every positional value must go through it on its way out of a statement.
func (b *builder) limitSize(json string) string {
	maximum, tooLarge := strconv.Itoa(b.maxValueBytes()), "'"+render.TooLarge+"'"
	value := "CASE WHEN octet_length(v) > " + maximum + " THEN " + tooLarge + " ELSE v END"
	if b.meters > 0 {
		reset := setBuilt("''")
		value = "CASE WHEN greatest(" + builtBytes + ", octet_length(v)) > " + maximum + " THEN " + reset + " || " + tooLarge +
			" WHEN " + builtBytes + " > 0 THEN " + reset + " || v ELSE v END"
	}
	return "(SELECT " + value + " FROM (SELECT (" + json + ")::text OFFSET 0) capped(v))"
}
