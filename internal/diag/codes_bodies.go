package diag

// Findings about the statements in the bodies of functions.
const (
	Undefined        Code = "FQ901"
	BodyType         Code = "FQ902"
	VariableConflict Code = "FQ903"
	NoReturn         Code = "FQ904"
	WrongShape       Code = "FQ905"
	BodyPrivilege    Code = "FQ906"
	BadStatement     Code = "FQ907"
	BodyUnchecked    Code = "FQ908"
)
