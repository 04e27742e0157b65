package names

import "testing"

func TestNamesAreConvertedBetweenConventions(t *testing.T) {
	for _, c := range []struct{ in, snake, camel string }{
		{"AuthorID", "author_id", "authorId"},
		{"ID", "id", "id"},
		{"TagIDs", "tag_ids", "tagIds"},
		{"URLsSeen", "urls_seen", "urlsSeen"},
		{"HTTPStatus", "http_status", "httpStatus"},
		{"APIUser", "api_user", "apiUser"},
		{"Address2Line", "address2_line", "address2Line"},
		{"created_at", "created_at", "createdAt"},
		{"_private", "_private", "_private"},
		{"", "", ""},
	} {
		if snake, camel := Snake(c.in), Camel(c.in); snake != c.snake || camel != c.camel {
			t.Errorf("%s gives %s and %s", c.in, snake, camel)
		}
	}
	for label, want := range map[string]string{"3 weeks": "_3_WEEKS", "inReview": "IN_REVIEW", "IN_REVIEW": "IN_REVIEW", "a-b": "A_B", "?": ""} {
		if got := EnumValue(label); got != want {
			t.Errorf("%q gives %s", label, got)
		}
	}
}

func TestNearestSuggestsOnlySimilarNames(t *testing.T) {
	for name, want := range map[string]string{"titel": "title", "TITLE": "title", "zebra": "", "x": "", "created": "created_at"} {
		if got := Nearest(name, []string{"id", "title", "created_at"}); got != want {
			t.Errorf("%s gives %q", name, got)
		}
	}
}
