package catalog

// Events is a set of the kinds of statement that fire a trigger. Its bits are those of pg_trigger.tgtype.
type Events int

// The events of a trigger.
const (
	OnInsert Events = 1 << (iota + 2)
	OnDelete
	OnUpdate
	OnTruncate
)

// Trigger is a trigger that someone has created. The model leaves out those that PostgreSQL makes to enforce constraints.
type Trigger struct {
	SQL      string // its name, quoted where necessary
	Table    *Relation
	Function *Function
	Events   Events
	Deferred bool // INITIALLY DEFERRED

	HasCondition     bool     // it has a WHEN clause
	TransitionTables []string // the names in its REFERENCING clause

	// FiresOnOrigin is set if the trigger fires in an ordinary session, and FiresOnReplica if it fires under
	// session_replication_role = replica. Neither is set for a disabled trigger.
	FiresOnOrigin, FiresOnReplica bool

	columns   []int // the numbers of the columns in UPDATE OF
	insteadOf bool
}

// Triggers returns the triggers of all relations, sorted by name.
func (c *Catalog) Triggers() []*Trigger {
	c.once.triggers.Do(c.readTriggers)
	return c.triggers
}

// Triggers returns the relation's triggers, sorted by name, which is the order in which they fire.
func (r *Relation) Triggers() []*Trigger {
	r.catalog.once.triggers.Do(r.catalog.readTriggers)
	return r.triggers
}

func (c *Catalog) readTriggers() {
	const sql = `
		SELECT quote_ident(tgname), tgrelid, tgfoid, tgtype::int, tginitdeferred, tgenabled IN ('O', 'A'), tgenabled IN ('R', 'A'),
		  tgtype & 64 <> 0, tgattr::int2[], tgqual IS NOT NULL, array_remove(ARRAY[tgoldtable::text, tgnewtable::text], NULL)
		FROM pg_trigger WHERE NOT tgisinternal ORDER BY tgname, tgrelid`
	var table, function uint32
	var row Trigger
	var functions []uint32
	dest := []any{&row.SQL, &table, &function, &row.Events, &row.Deferred, &row.FiresOnOrigin, &row.FiresOnReplica,
		&row.insteadOf, &row.columns, &row.HasCondition, &row.TransitionTables}
	c.read(query{sql, nil, dest, func() {
		if rel := c.relations[table]; rel != nil {
			trigger := row
			trigger.Table = rel
			trigger.Events &= OnInsert | OnDelete | OnUpdate | OnTruncate
			c.triggers, functions = append(c.triggers, &trigger), append(functions, function)
		}
	}})
	// A trigger can call one of PostgreSQL's own functions, which are read on demand.
	all := c.triggers
	c.triggers = nil
	for i, trigger := range all {
		trigger.Function = c.Function(functions[i])
		if trigger.Function != nil {
			c.triggers = append(c.triggers, trigger)
			trigger.Table.triggers = append(trigger.Table.triggers, trigger)
		}
	}
}
