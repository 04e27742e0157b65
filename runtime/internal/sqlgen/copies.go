package sqlgen

import "strconv"

// checkParamCopies refuses a statement that mentions large parameters many times, as happens when hundreds of aggregates
// share one filter. PostgreSQL makes a copy of the value for each mention while it plans.
func (b *builder) checkParamCopies() {
	maximum := 8 * int64(max(b.schema.Policy.Limits.MaxBodyBytes, 1<<20))
	size := func(arg any) int {
		text, _ := arg.(string)
		return len(text)
	}
	longest := 0
	for _, arg := range b.Args {
		longest = max(longest, size(arg))
	}
	// Skip the scan if the limit would hold even with a mention of the longest parameter at every byte.
	if b.err != nil || int64(longest)*int64(len(b.SQL)) <= maximum {
		return
	}
	copies, mentioned := int64(0), make([]bool, len(b.Args)+1)
	for _, m := range placeholders.FindAllStringSubmatch(b.SQL, -1) {
		n, _ := strconv.Atoi(m[1])
		if n > 0 && n <= len(b.Args) {
			if mentioned[n] {
				copies += int64(size(b.Args[n-1]))
			}
			mentioned[n] = true
		}
	}
	if copies > maximum {
		b.fail("the selection repeats more than %d bytes of its arguments; select less", maximum)
	}
}
