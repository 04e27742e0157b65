package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
)

const defaultListed, maxListed = 50, 10_000

var (
	eventStates     = []string{"waiting", "running", "retrying", "delivered", "failed"}
	retriableStates = []string{"failed", "retrying", "delivered"}
)

func (a *app) eventsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "events",
		Short: "List, show and retry events",
		Long: "List, show and retry events.\n" +
			"These commands work on the queue in the database. They deliver nothing themselves, and need no webhook's URL or secret.",
		Example: "  fraiseql events list --state failed\n  fraiseql events show " + exampleEventID + "\n  fraiseql events retry --all",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usagef("events needs one of list, show and retry")
		},
	}
	cmd.AddCommand(a.listEventsCommand(), a.showEventCommand(), a.retryEventsCommand())
	return cmd
}

const exampleEventID = "9b2f6c1e-58d4-4a0b-9c37-0e6a1d7f42b5"

// An eventRequest is the command line of a subcommand of events.
type eventRequest struct {
	filter       runtime.EventFilter
	file, format string
}

// eventCommand returns a subcommand whose arguments are the ids of events, and then an optional FILE. check refuses what the
// subcommand cannot do, before anything is opened.
func (a *app) eventCommand(use, short string, r *eventRequest, check func() error, run func(context.Context, runtime.EventQueue) error) *cobra.Command {
	cmd := &cobra.Command{
		Use:               use + " [FILE]",
		Short:             short,
		Long:              short + ".\nFILE defaults to " + defaultProject + ".",
		ValidArgsFunction: completeFiles(2, "toml", "json"),
		Args:              func(_ *cobra.Command, args []string) error { return r.readArguments(args) },
		PreRunE: func(*cobra.Command, []string) error {
			if err := textOrJSON(&r.format); err != nil {
				return err
			}
			return check()
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			a.started = true
			return a.runOnEvents(cmd.Context(), r.file, run)
		},
	}
	formatFlag(cmd, &r.format, "print the result as `text` or as json", "text", "json")
	return cmd
}

func (r *eventRequest) readArguments(args []string) error {
	for i, arg := range args {
		id, err := uuid.Parse(arg)
		switch {
		case err == nil:
			r.filter.IDs = append(r.filter.IDs, id.String())
		case databaseAddress.MatchString(arg):
			return usagef("FILE is a project or an artifact; name a database with --database")
		case i == len(args)-1 && looksLikePath(arg):
			r.file = arg
		default:
			return usagef("%q is neither a file nor the id of an event, which is a UUID", arg)
		}
	}
	return nil
}

// addFilterFlags adds the flags that select events.
func (r *eventRequest) addFilterFlags(cmd *cobra.Command, states []string, stateUsage string) {
	flags := cmd.Flags()
	flags.StringVar(&r.filter.Name, "event", "", "only the events with this `NAME`")
	flags.StringVar(&r.filter.Key, "entity", "", "only the events of one entity, written as `TYPE:ID`")
	flags.StringSliceVar(&r.filter.States, "state", nil, "only the events in these `STATES`: "+strings.Join(states, ", ")+stateUsage)
	// This fails only if the flag does not exist, or already has a completion.
	_ = cmd.RegisterFlagCompletionFunc("state", cobra.FixedCompletions(states, cobra.ShellCompDirectiveNoFileComp))
}

// checkFilter checks the values of the flags that select events, and converts the states to lower case.
func (r *eventRequest) checkFilter(states []string) error {
	if r.filter.Key != "" && !strings.Contains(r.filter.Key, ":") {
		return usagef("--entity is a type and an id, such as Order:7, not %q", r.filter.Key)
	}
	for i, state := range r.filter.States {
		r.filter.States[i] = strings.ToLower(strings.TrimSpace(state))
		if !slices.Contains(states, r.filter.States[i]) {
			return usagef("--state is some of %s, not %q", strings.Join(states, ", "), state)
		}
	}
	return nil
}

// runOnEvents opens a project's queue. It does not compile the project, so that it works while the declarations or the schema
// are broken.
func (a *app) runOnEvents(ctx context.Context, file string, run func(context.Context, runtime.EventQueue) error) error {
	p, err := a.openSettings(file)
	if err != nil {
		return err
	}
	db, err := a.connect(ctx, p.config)
	if err != nil {
		return err
	}
	defer db.close()
	return run(ctx, runtime.EventQueue{Pool: db.pool, Schema: artifact.EventSchema(p.config.CaptureSchema)})
}

func (a *app) listEventsCommand() *cobra.Command {
	var r eventRequest
	var limit int
	check := func() error {
		switch {
		case r.filter.IDs != nil:
			return usagef("list takes no id; `fraiseql events show` does")
		case limit < 1 || limit > maxListed:
			return usagef("--limit is a number from 1 to %d", maxListed)
		}
		return r.checkFilter(eventStates)
	}
	cmd := a.eventCommand("list", "List the latest events, newest first", &r, check, func(ctx context.Context, queue runtime.EventQueue) error {
		list, err := findEvents(ctx, queue, r.filter, limit+1)
		if err != nil {
			return err
		}
		more := len(list) > limit
		list = list[:min(len(list), limit)]
		if r.format == "text" {
			return a.printEvents(list, more)
		}
		for i := range list {
			list[i].Body = nil
		}
		return writeJSON(a.stdout, map[string]any{"events": list, "more": more})
	})
	cmd.Example = "  fraiseql events list --state failed,retrying\n  fraiseql events list schema.compiled.json --entity Order:7 --format json"
	r.addFilterFlags(cmd, eventStates, "")
	cmd.Flags().IntVar(&limit, "limit", defaultListed, "list at most `N` events")
	return cmd
}

func (a *app) showEventCommand() *cobra.Command {
	var r eventRequest
	check := func() error {
		if len(r.filter.IDs) != 1 {
			return usagef("show takes the id of one event")
		}
		return nil
	}
	cmd := a.eventCommand("show ID", "Show an event's body and its failed attempts", &r, check, func(ctx context.Context, queue runtime.EventQueue) error {
		e, err := findEvent(ctx, queue, r.filter.IDs[0])
		switch {
		case err != nil:
			return err
		case r.format == "json":
			return writeJSON(a.stdout, e)
		}
		return a.printEvent(e)
	})
	cmd.Example = "  fraiseql events show " + exampleEventID
	return cmd
}

func (a *app) retryEventsCommand() *cobra.Command {
	var r eventRequest
	var all bool
	check := func() error {
		switch {
		case all == (r.filter.IDs != nil):
			return usagef("retry takes either the ids of events or --all")
		case !all && r.filter.Name+r.filter.Key != "":
			return usagef("--event and --entity go with --all")
		case len(r.filter.States) == 0:
			r.filter.States = []string{"failed", "retrying"}
		}
		return r.checkFilter(retriableStates)
	}
	cmd := a.eventCommand("retry [ID...]", "Have servers deliver events again now", &r, check, func(ctx context.Context, queue runtime.EventQueue) error {
		if err := checkRetriable(ctx, queue, r.filter); err != nil {
			return err
		}
		retried, err := queue.Retry(ctx, r.filter)
		switch {
		case err != nil:
			return err
		case r.format == "json":
			return writeJSON(a.stdout, map[string]any{"retried": retried})
		}
		_, err = fmt.Fprintf(a.stdout, "queued %s again\n", plural(retried, "event"))
		return err
	})
	cmd.Example = "  fraiseql events retry " + exampleEventID + "\n  fraiseql events retry --all --event orderPlaced"
	r.addFilterFlags(cmd, retriableStates, " (default failed,retrying)")
	cmd.Flags().BoolVar(&all, "all", false, "retry every event that the other flags select")
	return cmd
}

// checkRetriable returns an error if an event that a filter names by its id would not be retried.
func checkRetriable(ctx context.Context, queue runtime.EventQueue, filter runtime.EventFilter) error {
	for _, id := range filter.IDs {
		e, err := findEvent(ctx, queue, id)
		switch {
		case err != nil:
			return err
		case !slices.Contains(retriableStates, e.State):
			return fmt.Errorf("the event %s is %s, and needs no retry", id, e.State)
		case !slices.Contains(filter.States, e.State):
			return fmt.Errorf("the state of the event %s is %s; to send it again, add --state %[2]s", id, e.State)
		}
	}
	return nil
}

func findEvent(ctx context.Context, queue runtime.EventQueue, id string) (runtime.QueuedEvent, error) {
	list, err := findEvents(ctx, queue, runtime.EventFilter{IDs: []string{id}}, 1)
	if err == nil && len(list) == 0 {
		err = fmt.Errorf("there is no event %s; a delivered event is deleted after [delivery] retention", id)
	}
	if err != nil {
		return runtime.QueuedEvent{}, err
	}
	return list[0], nil
}

// findEvents lists events, without the URLs in their failures. A webhook's failures have none, but a Go handler's may.
func findEvents(ctx context.Context, queue runtime.EventQueue, filter runtime.EventFilter, limit int) ([]runtime.QueuedEvent, error) {
	list, err := queue.List(ctx, filter, limit)
	for _, e := range list {
		for i := range e.Failures {
			e.Failures[i].Error = anyURL.ReplaceAllString(e.Failures[i].Error, "[URL]")
		}
	}
	return list, err
}
