package payload

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// An answer is a root field as it is kept under an idempotency key. The first request is answered from it too, so a repeat
// cannot differ. Its JSON is a stored format.
type answer struct {
	Value   string          `json:"value"` // empty if it failed
	Errors  []keptError     `json:"errors,omitempty"`
	Cascade json.RawMessage `json:"cascade,omitempty"`
}

type keptError struct {
	*request.Error
	More map[string]any `json:"more,omitempty"`
}

// once returns nil for a request that has no key, or a project that takes none.
func (r *response) once(ctx context.Context, indexes []int) *mutation.Once {
	if r.req.IdempotencyKey == nil || r.Schema.Policy.IdempotencyTTLMS == 0 {
		return nil
	}
	request := []string{r.req.Query, r.req.OperationName, SortedKeys(input.Marshal(r.ex.Variables)), strconv.FormatBool(r.req.WantsCascade)}
	signs := slices.ContainsFunc(r.ex.Steps, func(step plan.Step) bool { return step.Operation != nil && step.Operation.Call.Form == artifact.Token })
	once := r.Pipeline.NewOnce(r.req, request, indexes[0], signs)
	once.Render = func(outcomes []*mutation.Outcome) string {
		answers := make([]answer, len(outcomes))
		for n, i := range indexes {
			r.fields[i].outcome = outcomes[n]
			answers[n] = r.render(ctx, i)
		}
		text, err := json.Marshal(answers)
		if err != nil {
			panic(err) // a resolver's extensions have been marshalled once already
		}
		return string(text)
	}
	return once
}

// BatchDigest returns a hash that tells a repeat of a batch from any other request. It goes into a stored hash.
func BatchDigest(batch []request.Operation) string {
	hash := sha256.New()
	for _, r := range batch {
		_ = json.NewEncoder(hash).Encode([]any{r.Query, r.DocumentID, r.Hash, r.OperationName, SortedKeys(r.Variables), r.WantsCascade})
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// SortedKeys has a client's maps count as equal, in whatever order it writes them.
func SortedKeys(object string) string {
	var value any
	_ = decode(object, &value) // what is not JSON is refused before it runs
	sorted, _ := json.Marshal(value)
	return string(sorted)
}

// decode keeps numbers exact.
func decode(text string, into any) error {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	return dec.Decode(into)
}

func (r *response) render(ctx context.Context, i int) (a answer) {
	var w render.Writer
	aside := *r
	aside.limit = max(1, r.room(i))
	result, whole := aside.field(ctx, &w, i)
	r.fields[i].size = len(w.Buf)
	if result != render.Failed {
		a.Value = string(w.Buf)
	}
	for _, err := range w.Errors {
		a.Errors = append(a.Errors, keptError{err, err.Extensions.More})
	}
	if whole != nil && r.req.WantsCascade {
		a.Cascade = marshal(whole)
	}
	return a
}

// recall puts a unit's kept answers, if it has come to have any, in place of its outcomes.
func (r *response) recall(once *mutation.Once, indexes []int) *request.Error {
	if once.Answer == "" {
		return once.Refusal
	}
	var answers []answer
	if decode(once.Answer, &answers) != nil || len(answers) != len(indexes) {
		return mutation.Unreadable()
	}
	for n, i := range indexes {
		r.fields[i].kept, r.fields[i].size = &answers[n], len(answers[n].Value)
	}
	return nil
}

func (a *answer) write(w *render.Writer, f *selection.Field) (_ render.Result, whole *cascade.Cascade) {
	rendered := render.Rendered{JSON: a.Value}
	for _, kept := range a.Errors {
		kept.Extensions.More = kept.More
		for i, step := range kept.Path {
			if index, ok := step.(json.Number); ok {
				kept.Path[i], _ = strconv.Atoi(string(index))
			}
		}
		rendered.Errors = append(rendered.Errors, kept.Error)
	}
	if a.Cascade != nil {
		whole = cascade.Parse(a.Cascade)
	}
	return w.Computed(f, f.Def.Type, rendered), whole
}
