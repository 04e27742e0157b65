package artifact

// GRPC holds the gRPC settings. These and the SDL determine all messages and methods.
type GRPC struct {
	Package string `json:"package"`
	// Methods maps the name of a query or mutation to the method name that the project chose. An empty method name
	// means that the operation is not served over gRPC.
	Methods map[string]string `json:"methods,omitempty"`
	// Numbers holds the field numbers that the project chose. A key is Message.field or Enum.VALUE, spelled as in the
	// .proto file.
	Numbers map[string]int32 `json:"numbers,omitempty"`
}
