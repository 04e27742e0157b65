//nolint:misspell // The misspellings are what is tested.
package names

import "testing"

func TestOnlyASlipCountsAsAMisspelling(t *testing.T) {
	candidates := []string{"not_found", "success", "blocked", "invalid", "internal", "title", "author_id", "id", "line1"}
	for name, want := range map[string]string{
		"not_fuond": "not_found", "NotFound": "not_found", "not found": "not_found", "sucess": "success", "titel": "title",
		"authorId": "author_id", "ID": "id", "locked": "", "valid": "", "external": "", "invalid_email": "", "ids": "", "line2": "",
		"total": "", "title": "", "": "",
	} {
		if got := Misspelled(name, candidates); got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
}
