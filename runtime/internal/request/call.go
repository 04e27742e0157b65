package request

// Call is one mutation that a request asks for.
type Call struct {
	Mutation string // its name in the schema
	Args     string // a JSON object, which may not be valid for the mutation; empty if the arguments are not known
}
