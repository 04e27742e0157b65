package sqlgen

import "strconv"

// boundCopies refuses a statement that mentions large parameters many times, as a filter under hundreds of totals does.
// PostgreSQL plans with a copy of the value for each mention.
func (b *builder) boundCopies() {
	most, longest := 8*int64(max(b.schema.Policy.Limits.MaxBodyBytes, 1<<20)), 0
	size := func(arg any) int { text, _ := arg.(string); return len(text) }
	for _, arg := range b.Args {
		longest = max(longest, size(arg))
	}
	if b.err != nil || int64(longest)*int64(len(b.SQL)) <= most {
		return
	}
	copies, mentioned := int64(0), make([]bool, len(b.Args)+1)
	for _, m := range placeholders.FindAllStringSubmatch(b.SQL, -1) {
		if n, _ := strconv.Atoi(m[1]); n > 0 && n <= len(b.Args) {
			if mentioned[n] {
				copies += int64(size(b.Args[n-1]))
			}
			mentioned[n] = true
		}
	}
	if copies > most {
		b.fail("the selection repeats more than %d bytes of its arguments; select less", most)
	}
}
