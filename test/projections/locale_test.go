package projections_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAWritersTextSearchConfigurationDoesNotChangeWhatIsStored(t *testing.T) {
	t.Parallel()
	g := gw.New(t, projectItem, `
		CREATE TABLE note (id int PRIMARY KEY, body text);
		CREATE VIEW v_item AS SELECT id, to_tsvector(body) AS words FROM note`)
	g.Exec(t, `BEGIN; SET LOCAL default_text_search_config = french; INSERT INTO note VALUES (1, 'les chevaux mangent'); COMMIT`)
	expectEqual(t, g, "the insert")
}
