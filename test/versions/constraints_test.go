package versions_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// The SQLSTATE is 23001 since PostgreSQL 18, and 23503 before.
func TestOnDeleteRestrictIsAConflict(t *testing.T) {
	g := serveSince(t, 14, exposed, `
		CREATE TABLE teams (id int PRIMARY KEY);
		CREATE TABLE players (id int PRIMARY KEY, team_id int REFERENCES teams ON DELETE RESTRICT);
		INSERT INTO teams VALUES (1);
		INSERT INTO players VALUES (1, 1);
		CREATE FUNCTION disband() RETURNS void LANGUAGE sql AS 'DELETE FROM teams'`)
	gw.Error(t, g.Do(t, `mutation { disband }`), "CONFLICT", "still in use")
}

const hotel = `
	CREATE EXTENSION btree_gist;
	CREATE TABLE rooms (id int, open daterange, price int NOT NULL, PRIMARY KEY (id, open WITHOUT OVERLAPS));
	CREATE TABLE stays (id int PRIMARY KEY, room_id int NOT NULL, nights daterange NOT NULL,
	  FOREIGN KEY (room_id, PERIOD nights) REFERENCES rooms (id, PERIOD open));
	INSERT INTO rooms VALUES (1, '[2025-01-01,2025-02-01)', 10), (1, '[2025-02-01,2025-03-01)', 20), (2, '[2025-01-01,)', 30);
	INSERT INTO stays VALUES (1, 1, '[2025-01-30,2025-02-02)');`

func TestAPeriodForeignKeyGivesNoRelationship(t *testing.T) {
	g := serveSince(t, 18, exposed, hotel, `
		CREATE FUNCTION stays_rates(stay stays) RETURNS SETOF rooms LANGUAGE sql STABLE
		AS 'SELECT * FROM rooms WHERE id = stay.room_id AND open && stay.nights'`)
	gw.Contains(t, g.Diagnostics, "warning FQ210: the foreign key (room_id, nights) of public.stays is not exposed: its PERIOD matches rows by overlap")
	gw.Error(t, g.Do(t, `{ stays { room { price } } }`), "GRAPHQL_VALIDATION_FAILED", "room")
	gw.Error(t, g.Do(t, `{ rooms { stays { id } } }`), "GRAPHQL_VALIDATION_FAILED", "stays")
	gw.Equal(t, g.Do(t, `{ stay(id: 1) { rates { nodes { price } } } }`), "data.stay.rates.nodes.#.price", `[10, 20]`)
}

// Equal ranges overlap and empty ranges are refused, so the columns of such a key are unique together. The id alone is
// not.
func TestAKeyWithoutOverlapsIdentifiesARowByAllItsColumns(t *testing.T) {
	g := serveSince(t, 18, exposed, hotel, `CREATE VIEW prices AS SELECT id, price FROM rooms`)
	gw.Contains(t, g.Diagnostics, "public.prices has no query by key")
	gw.Data(t, g.Do(t, `{ room(id: 1, open: "[2025-02-01,2025-03-01)") { price } }`), `{"room": {"price": 20}}`)
	after := "null"
	for _, want := range []string{"10", "20", "30"} {
		page := g.Do(t, `{ roomsConnection(first: 1, after: `+after+`) { edges { cursor node { price nodeId } } } }`).Get("data.roomsConnection.edges.0")
		gw.Equal(t, page, "node.price", want)
		gw.Equal(t, g.Do(t, `{ node(nodeId: `+page.Get("node.nodeId").Raw+`) { ... on Room { price } } }`), "data.node.price", want)
		after = page.Get("cursor").Raw
	}
}

func TestNotNullThatIsNotValidGivesANullableField(t *testing.T) {
	g := serveSince(t, 18, exposed, `
		CREATE TABLE readings (id int UNIQUE, level int, checked int);
		INSERT INTO readings VALUES (NULL, NULL, 1);
		ALTER TABLE readings ADD NOT NULL id NOT VALID, ADD NOT NULL level NOT VALID, ADD CONSTRAINT later NOT NULL checked NOT VALID;
		ALTER TABLE readings VALIDATE CONSTRAINT later`)
	gw.Contains(t, g.SDL, "  id: Int\n", "  level: Int\n", "  checked: Int!\n")
	gw.Contains(t, g.Diagnostics, "public.readings has no query by key")
	gw.Data(t, g.Do(t, `{ readings { id level checked } }`), `{"readings": [{"id": null, "level": null, "checked": 1}]}`)
}

func TestNotNullThatIsNotInheritedGivesANullableField(t *testing.T) {
	g := serveSince(t, 18, exposed, `
		CREATE TABLE towns (name text NOT NULL, size int NOT NULL NO INHERIT);
		CREATE TABLE capitals () INHERITS (towns);
		INSERT INTO capitals VALUES ('Bern', NULL)`)
	gw.Contains(t, g.SDL, "type Town {\n  name: String!\n  size: Int\n")
	gw.Data(t, g.Do(t, `{ towns { size } }`), `{"towns": [{"size": null}]}`)
}

func TestAForeignKeyThatIsNotEnforcedGivesANullableRelationship(t *testing.T) {
	g := serveSince(t, 18, exposed, `
		CREATE TABLE teams (id int PRIMARY KEY);
		CREATE TABLE players (id int PRIMARY KEY, team_id int NOT NULL REFERENCES teams NOT ENFORCED, club_id int NOT NULL CONSTRAINT club REFERENCES teams);
		ALTER TABLE players ALTER CONSTRAINT club NOT ENFORCED;
		INSERT INTO players VALUES (1, 9, 9)`)
	gw.Data(t, g.Do(t, `{ players { team { id } club { id } } }`), `{"players": [{"team": null, "club": null}]}`)
}
