package request

// DecodedSize estimates the memory that an operation's document and variables take once they have been parsed and bound.
func (op *Operation) DecodedSize() int { return 4 * (len(op.Query) + len(op.Variables)) }
