package runtime

// Delivery configures the delivery of the events that the artifact declares.
type Delivery struct {
	// Disabled makes the handler record events and deliver none, so that some other process must. It then needs neither Go
	// handlers nor the URLs and secrets of webhooks.
	Disabled bool
}
