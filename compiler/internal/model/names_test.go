package model

import "testing"

func TestListsAreNamedInThePlural(t *testing.T) {
	for name, want := range map[string]string{"Post": "posts", "BlogCategory": "blogCategories", "Person": "people", "News": "newsList", "Form2": "form2s"} {
		if got := new(Decls).NewSource(name, "").List; got != want {
			t.Errorf("%s gives %s, want %s", name, got, want)
		}
	}
}
