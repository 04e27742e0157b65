package relationships

import "github.com/fraiseql-go/fraiseql/decl"

type Team struct {
	decl.View `fraiseql:"tb_team,aggregate=teamTotals,connection=-"`

	ID     decl.ID
	League *string
	// Everyone under contract.
	Players []Player `fraiseql:",on=pk:fk_team"`
}

type Player struct {
	decl.View `fraiseql:"tb_player"`

	ID         int
	Team       *Team `fraiseql:",on=fk_team:pk"`
	FormerTeam *Team `fraiseql:",on=league:league+former:code"`
}
