package main

import (
	"strings"
	"testing"
	"time"
)

// PostGraphile and wrk are left out. Each run of the benchmark verifies PostGraphile.
func TestEveryKindOfUpkeepIsCheckedAndMeasured(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	v, err := startVariants(ctx, t.TempDir(), smallDatabase(t), 2)
	if err != nil {
		t.Fatal(err)
	}
	defer v.stop()
	// The last server stands for PostGraphile, which shares a database with another.
	if err := verify(ctx, append(v.all(), v.plain), workloads); err != nil {
		t.Fatal(err)
	}

	var report projectionReport
	if err := report.measureStatements(ctx, v, []int{3, 20}, options{runs: 1, duration: time.Millisecond}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"a rename that reaches 20 rows", "| 0 waited | none: met", "| 0 rows recomputed | none: met", "× the time"} {
		if !strings.Contains(report.table(), want) {
			t.Errorf("the table lacks %q:\n%s", want, report.table())
		}
	}

	projected, hand := v.projected.db, v.hand.db
	waits, err := countLockWaits(ctx, projected, []string{projected.users[0], projected.users[0]})
	if err != nil || waits != 1 {
		t.Errorf("two writers of one author: got %d waits and %v, want 1", waits, err)
	}

	for _, c := range []struct {
		db           *database
		damage, want string
	}{
		{hand, "UPDATE tb_post SET title = 'stale' WHERE pk_post = 1", "differs from its view in 1 rows"},
		{hand, "DELETE FROM tv_post WHERE id = md5('post:2')::uuid", "differs from its view in 2 rows"},
		{hand, "INSERT INTO tv_post VALUES (gen_random_uuid(), now(), '{}')", "differs from its view in 3 rows"},
		{projected, "ALTER TABLE tb_post DISABLE TRIGGER USER", "the projection is out of use"},
	} {
		if err := c.db.exec(ctx, c.damage); err != nil {
			t.Fatal(err)
		}
		if _, err := c.db.undoWrites(ctx); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("after %s, got %v, want %q", c.damage, err, c.want)
		}
	}
}

func TestEveryTenthRequestOfTheMixWrites(t *testing.T) {
	db := &database{users: []string{"u"}, posts: make([]string, 100)}
	requests := mix.requests(&server{serverSpec: serverSpec{db: db, request: graphQLRequest}})
	if len(requests) != 100 {
		t.Fatalf("got %d requests, want 100", len(requests))
	}
	for i, r := range requests {
		if strings.Contains(r.body, "mutation") != (i%10 == 9) {
			t.Errorf("request %d is %s", i, r.body)
		}
	}
}

func TestProjectionReportNeverPrintsAMissAsTheTarget(t *testing.T) {
	var report projectionReport
	report.addWrite("W4", [][]float64{{899}, {1000}, {200_000}})
	report.addCount("writers", 1, "waited")
	report.addTenfold(1000, []float64{1}, []float64{12.01})
	report.addTenfold(1000, []float64{1}, []float64{12})
	for _, want := range []string{
		"| W4 | 899 | hand-written upkeep | 1,000 | 0.89 (0.89–0.89) | 0.9×: **missed** |",
		"| no upkeep | 200,000 | 0.0045 |  |",
		"| 1 waited | none: **missed** |",
		"| 12.1× the time | at most 12×: **missed** |",
		"| 12.0× the time | at most 12×: met |",
	} {
		if !strings.Contains(report.table(), want) {
			t.Errorf("the table lacks %q:\n%s", want, report.table())
		}
	}
}
