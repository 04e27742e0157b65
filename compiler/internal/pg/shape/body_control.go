package shape

import (
	"maps"
	"math"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// This file follows the variables through blocks, branches and loops.

func (f *frame) block(s *body.Block) {
	for _, v := range s.Variables {
		start := f.null()
		if v.Default != nil {
			start = f.expression(v.Default)
		}
		f.set(v, f.convert(start, v.Type))
	}
	fork := f.serial
	if s.Handlers != nil {
		f.protected = append(f.protected, maps.Clone(f.variables))
	}
	f.statements(s.Body)
	after := f.variables
	if s.Handlers != nil {
		last := len(f.protected) - 1
		atException := f.protected[last]
		f.protected = f.protected[:last]
		for _, handler := range s.Handlers {
			f.variables = maps.Clone(atException)
			f.statements(handler.Body)
			after = f.join(fork, after, f.variables)
		}
	}
	f.variables = f.join(fork, after, f.exits[s])
	delete(f.exits, s)
}

// branches evaluates IF or CASE.
func (f *frame) branches(s *body.Conditional) {
	fork := f.serial
	var after variables
	for _, branch := range s.Branches {
		var rest variables
		if s.Subject == nil {
			rest = f.assume(branch.Condition, func() truth { return truthOf(f.expression(branch.Condition).value) })
		} else {
			rest = f.assume(s.Subject, func() truth { return isAmong(f.expression(s.Subject), f.expressions(branch.Values...)) })
		}
		f.statements(branch.Body)
		after, f.variables = f.join(fork, after, f.variables), rest
	}
	if !s.Raises {
		f.statements(s.Else)
		after = f.join(fork, after, f.variables)
	}
	f.variables = after
}

// assume goes on along the path on which a condition holds, and returns the variables for the other path. If the condition
// reads a variable that has several choices, each path gets only the choices that can lead to it.
func (f *frame) assume(condition *body.SQL, test func() truth) (otherwise variables) {
	before := f.variables
	if before == nil {
		return nil
	}
	tested := f.testedVariable(condition)
	choices, several := []*value{nil}, false
	if tested != nil {
		choices, several = before[tested].choices, len(before[tested].nonNull()) > 1
	}
	// with returns the variables on a path that the given choices lead to.
	with := func(choices []*value) variables {
		if choices == nil {
			return nil
		}
		path := maps.Clone(before)
		if tested != nil {
			path[tested] = binding{before[tested].with(f.unionOf(choices)), before[tested].serial}
		}
		return path
	}

	var yes, no []*value
	undecided := false
	for _, c := range choices {
		f.variables = with([]*value{c})
		t := test()
		if t&isTrue != 0 && t != isTrue {
			undecided = true
			if several {
				c = doubted(c)
			}
			if c != nil {
				c = f.afterTest(c)
			}
		}
		if t&isTrue != 0 {
			yes = append(yes, c)
		}
		if t != isTrue {
			no = append(no, c)
		}
	}
	if undecided || tested != nil { // what the other variables hold may go together with the condition
		for _, v := range f.fn.Variables {
			if b, ok := before[v]; ok && v != tested {
				before[v] = binding{b.with(f.afterTest(b.value)), b.serial}
			}
		}
	}
	f.variables = with(yes)
	return with(no)
}

// testedVariable returns the first variable in a condition that has choices, or nil.
func (f *frame) testedVariable(condition *body.SQL) *body.Variable {
	for node := range body.Find[*ast.Node](condition.Tree) {
		v, _ := condition.Variable(node)
		if b, ok := f.variables[v]; ok && b.choices != nil && f.steps < maxSteps {
			return v
		}
	}
	return nil
}

func (f *frame) exit(s *body.Exit) {
	var rest variables
	if s.Condition != nil {
		rest = f.assume(s.Condition, func() truth { return truthOf(f.expression(s.Condition).value) })
	}
	jumps := f.exits
	if s.Continue {
		jumps = f.continues
	}
	jumps[s.Target], f.variables = f.join(math.MaxInt, jumps[s.Target], f.variables), rest
}

// loop evaluates a loop's body again until it has found every variable that one round can pass to the next. Each of those may
// then be any value of its type too, which covers all later rounds.
func (f *frame) loop(s *body.Loop) {
	fork, entry := f.serial, f.variables
	carried := map[*body.Variable]bool{}
	for {
		f.variables = maps.Clone(entry)
		ended := f.loopHead(s)
		if f.steps > maxSteps && len(carried) > 0 {
			f.giveUp(entry, s)
			return
		}
		f.statements(s.Body)
		next := f.join(fork, f.variables, f.continues[s])
		delete(f.continues, s)

		known := len(carried)
		for _, v := range f.fn.Variables {
			was, declared := entry[v]
			if now, ok := next[v]; ok && declared && now.serial != was.serial && !carried[v] {
				carried[v] = true
				next[v] = binding{f.either(now.typed, f.anyTyped(v.Type)), now.serial}
			}
		}
		if len(carried) == known {
			f.variables = f.join(fork, ended, f.exits[s])
			delete(f.exits, s)
			return
		}
		entry = f.join(fork, entry, next)
	}
}

// giveUp ends a loop that would take too long to evaluate. It may have set any variable, and returned anything.
func (f *frame) giveUp(entry variables, s *body.Loop) {
	for v := range entry {
		entry[v] = binding{f.anyTyped(v.Type), f.serial}
	}
	f.variables = entry
	f.addResult(untyped, s.Line)
}

// loopHead starts one round of a loop. It returns the variables for the path on which the loop ends instead.
func (f *frame) loopHead(s *body.Loop) (ended variables) {
	switch s.Kind {
	case body.Forever:
		return nil
	case body.While:
		return f.assume(s.Condition, func() truth { return truthOf(f.expression(s.Condition).value) })
	}
	ended = maps.Clone(f.variables)
	f.expressions(s.From, s.To, s.Step)
	f.expressions(s.Arguments...)
	switch {
	case s.Kind == body.ForQuery:
		f.assignRow(s.Targets, f.rowsOf(s.Query))
	case s.Kind == body.ForCursor:
		f.assignRow(s.Targets, f.rowsOf(&body.Query{Static: s.Cursor.Cursor}))
	case s.Kind == body.ForElement && s.Slice == 0 && len(s.Targets) == 1:
		f.assign(s.Targets[0], f.element(f.expression(s.Array)))
	default:
		f.assignRow(s.Targets, untyped)
	}
	return ended
}
