package fraiseqltest

// EventTimeout lets a test wait less for an event that never comes.
var EventTimeout = &eventTimeout
