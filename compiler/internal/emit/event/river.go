package event

import (
	"strings"

	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

// riverMigrations returns the migrations of the River that this program is built with, in order, for a schema.
//
// River runs each in its own transaction, because before version 17 PostgreSQL cannot use an enum's value in the transaction that
// added it. A script may well be applied in one, so the state pending is put in the enum from the start. The migration that adds it
// later says IF NOT EXISTS.
func riverMigrations(schema string) ([]rivermigrate.Migration, error) {
	migrator, err := rivermigrate.New(riverpgxv5.New(nil), nil)
	if err != nil {
		return nil, err
	}
	adapt := strings.NewReplacer("/* TEMPLATE: schema */", schema+".", "'discarded',\n  'retryable',", "'discarded',\n  'pending',\n  'retryable',")
	all := migrator.AllVersions()
	for i := range all {
		all[i].SQLUp = adapt.Replace(all[i].SQLUp)
	}
	return all, nil
}
