package operator

import "testing"

// Compiled artifacts contain these names, so the runtime must know them in both spellings.
func TestNamesAreFoundInBothSpellings(t *testing.T) {
	for name, hasura := range map[string]string{
		"_eq": "_eq", "_isNull": "_is_null", "_containedIn": "_contained_in", "_hasKeysAny": "_has_keys_any",
		"_stDWithin": "_st_d_within", "_stIntersectsNbandGeom": "_st_intersects_nband_geom",
	} {
		if Lookup(name).Name != name || Lookup(hasura).Name != name {
			t.Errorf("%s is found as %q, and %s as %q", name, Lookup(name).Name, hasura, Lookup(hasura).Name)
		}
	}
	for _, name := range []string{"stddevSamp", "stddev_samp"} {
		if got := LookupAggregate(name).SQL; got != "stddev_samp" {
			t.Errorf("%s calls %q", name, got)
		}
	}
	for _, name := range []string{"DESC_NULLS_LAST", "desc_nulls_last"} {
		if got := LookupDirection(name); !got.Descending || got.NullsFirst {
			t.Errorf("%s is %+v", name, got)
		}
	}
}

func TestEveryOperatorIsComplete(t *testing.T) {
	seen := map[string]bool{}
	for _, op := range operators {
		if seen[op.Name] {
			t.Errorf("%s is in the table twice", op.Name)
		}
		seen[op.Name] = true
		if op.SQL == "" && op.Kind != IsNull && op.Kind != Cast {
			t.Errorf("%s has no SQL", op.Name)
		}
		var withInput Class
		for class := range op.Inputs {
			withInput |= class
		}
		if op.Operand == Object && withInput != op.For {
			t.Errorf("%s is for the classes %b, but has inputs for %b", op.Name, op.For, withInput)
		}
	}
}
