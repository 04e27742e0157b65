package diag

import "slices"

// Locator turns offsets in one file's text into positions.
type Locator struct {
	file   string
	starts []int // the offset of each line
}

// NewLocator indexes a text's lines.
func NewLocator(file string, text []byte) Locator {
	l := Locator{file, []int{0}}
	for i, c := range text {
		if c == '\n' {
			l.starts = append(l.starts, i+1)
		}
	}
	return l
}

// At returns the position of the byte at offset.
func (l Locator) At(offset int) Pos {
	offset = max(offset, 0)
	line, _ := slices.BinarySearch(l.starts, offset+1)
	return Pos{File: l.file, Line: line, Column: offset - l.starts[line-1] + 1}
}
