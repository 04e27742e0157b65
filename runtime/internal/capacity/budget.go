package capacity

import "errors"

// ErrMemory means that there is no memory to spare.
var ErrMemory = errors.New("the server has no memory to spare for this at the moment")
