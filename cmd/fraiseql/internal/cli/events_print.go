package cli

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
)

var anyURL = regexp.MustCompile(`\w+://[^\s"]+`)

func (a *app) printEvents(list []runtime.QueuedEvent, more bool) error {
	w := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	if len(list) == 0 {
		fmt.Fprintln(w, "no events match")
	} else {
		fmt.Fprintln(w, "ID\tRECORDED\tEVENT\tENTITY\tATTEMPTS\tSTATE")
	}
	for _, e := range list {
		state := eventState(e)
		if len(e.Failures) > 0 && (e.State == "failed" || e.State == "retrying") {
			state += ": " + printable(fmt.Sprintf("%.100s", e.Failures[len(e.Failures)-1].Error))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%d\t%s\n", printable(e.ID), timestamp(e.Timestamp), printable(e.Name), eventEntity(e), e.Attempts, state)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	if more {
		fmt.Fprintln(a.stderr, "fraiseql: earlier events match too; raise --limit, or narrow the list with --event, --state or --entity")
	}
	return nil
}

func (a *app) printEvent(e runtime.QueuedEvent) error {
	w := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "id\t%s\nevent\t%s\nentity\t%s\nrecorded\t%s\nstate\t%s\nattempts\t%d\n",
		printable(e.ID), printable(e.Name), eventEntity(e), timestamp(e.Timestamp), eventState(e), e.Attempts)
	if e.NextAttempt != nil {
		fmt.Fprintf(w, "next attempt\t%s\n", timestamp(*e.NextAttempt))
	}
	if e.FinishedAt != nil {
		fmt.Fprintf(w, "finished\t%s\n", timestamp(*e.FinishedAt))
	}
	for _, failure := range e.Failures {
		fmt.Fprintf(w, "failure\t%s  %s\n", timestamp(failure.At), printable(failure.Error))
	}
	if e.Body == nil {
		fmt.Fprintln(w, "body\tis damaged, or was recorded by a newer fraiseql")
		return w.Flush()
	}
	fmt.Fprintln(w)
	if err := w.Flush(); err != nil {
		return err
	}
	return writeJSON(a.stdout, e.Body)
}

func eventState(e runtime.QueuedEvent) string {
	if e.Undeclared && e.State != "delivered" {
		return e.State + " (no longer declared)"
	}
	return e.State
}

func eventEntity(e runtime.QueuedEvent) string {
	if e.Key == e.ID {
		return "-"
	}
	return printable(e.Key)
}

func timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// printable quotes a text that could break a line or control the terminal. An entity's id and an error can hold anything.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
