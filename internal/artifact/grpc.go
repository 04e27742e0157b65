package artifact

// GRPC is all that the messages and methods depend on, beside the SDL.
type GRPC struct {
	Package string `json:"package"`
	// Methods has the names that were chosen, by query or mutation. With an empty one it has no method.
	Methods map[string]string `json:"methods,omitempty"`
	// Numbers has those that were chosen, by Message.field or Enum.VALUE as the .proto spells them.
	Numbers map[string]int32 `json:"numbers,omitempty"`
}
