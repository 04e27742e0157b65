package diag

// Code identifies a kind of finding. A code is never renumbered or reused; docs/reference/diagnostics.md explains each.
type Code string

// Findings about reading files. The number after that of GoType is retired and must not be reused.
const (
	Syntax     Code = "FQ101"
	UnknownKey Code = "FQ102"
	BadValue   Code = "FQ103"
	GoPackage  Code = "FQ104"
	BadTag     Code = "FQ105"
	GoType     Code = "FQ106"
)

// Findings about declarations that do not fit each other.
const (
	UnknownType Code = "FQ201"
	NameClash   Code = "FQ202"
	BadName     Code = "FQ203"
	WrongKind   Code = "FQ204"
	Empty       Code = "FQ205"
	BadDefault  Code = "FQ206"
	InputCycle  Code = "FQ207"
	NoClaims    Code = "FQ208"
	BadSDL      Code = "FQ209"
	NotExposed  Code = "FQ210"
	BadDocument Code = "FQ211"
	BadRoles    Code = "FQ212"
	OpenWrites  Code = "FQ213"

	BadAcceptance Code = "FQ214"
	BadRule       Code = "FQ215"
	UnusedRule    Code = "FQ216"
)

// Findings about typed errors.
const (
	BadError      Code = "FQ217"
	BadErrorList  Code = "FQ218"
	UnusedError   Code = "FQ940"
	UnlistedError Code = "FQ941"
	MistypedError Code = "FQ942"

	BadEvent     Code = "FQ220"
	BadSelection Code = "FQ221"
	BadWebhook   Code = "FQ222"
)

// Findings about the views and tables behind types.
const (
	NoRelation      Code = "FQ301"
	NoColumn        Code = "FQ302"
	ColumnType      Code = "FQ303"
	Privilege       Code = "FQ304"
	Unreadable      Code = "FQ305"
	BadRelationship Code = "FQ306"
	NotUnique       Code = "FQ307"
)

// Findings about the JSON in a data column.
const (
	NoKey         Code = "FQ401"
	KeyType       Code = "FQ402"
	EnumLabel     Code = "FQ403"
	NullWhenEmpty Code = "FQ404"
	RecursionEnds Code = "FQ405"
	SampleDiffers Code = "FQ406"
	Unchecked     Code = "FQ407"
	Sampled       Code = "FQ408"
)

// Findings about non-null fields and relationships that can be null.
const (
	MayBeNull   Code = "FQ409"
	MayNotMatch Code = "FQ410"
)

// Findings about functions.
const (
	NoFunction    Code = "FQ501"
	ReturnType    Code = "FQ502"
	Ambiguous     Code = "FQ503"
	NotVolatile   Code = "FQ504"
	UnboundParam  Code = "FQ505"
	UnboundArg    Code = "FQ506"
	ArgType       Code = "FQ507"
	BoundByGuess  Code = "FQ508"
	OpenPath      Code = "FQ509"
	Shadowed      Code = "FQ510"
	OutdatedField Code = "FQ511"
)

// Drift is the finding that an artifact no longer fits the database.
const Drift Code = "FQ601"

// Findings about the objects that `fraiseql sql` installs.
const (
	NoCapture       Code = "FQ701"
	StaleCapture    Code = "FQ702"
	Untraced        Code = "FQ703"
	ChainedTriggers Code = "FQ704"
	NoKeyTable      Code = "FQ705"

	Unprojectable      Code = "FQ706"
	ProjectionPolicy   Code = "FQ707"
	UnusedProjection   Code = "FQ708"
	SlowProjection     Code = "FQ709"
	UnorderedAggregate Code = "FQ710"

	NoEvents     Code = "FQ711"
	Unfollowable Code = "FQ712"

	NoAudit        Code = "FQ720"
	OpenAudit      Code = "FQ721"
	UnauditedLogin Code = "FQ722"
)

// Findings about roles and row-level security.
const (
	NoRole         Code = "FQ801"
	RoleOutOfReach Code = "FQ802"
	UnboundRole    Code = "FQ803"
	BypassesRLS    Code = "FQ804"
	NotImmutable   Code = "FQ805"
	UnsetSetting   Code = "FQ806"
	ChangesCaller  Code = "FQ807"
	SetsSession    Code = "FQ808"
	PossibleBypass Code = "FQ809"
)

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

// Findings about what a function's body returns, and what it reads from its input.
const (
	UnknownStatus    Code = "FQ920"
	MisspelledStatus Code = "FQ921"
	UnknownInCascade Code = "FQ922"
	MalformedCascade Code = "FQ923"
	BuiltLacksKey    Code = "FQ924"
	BuiltType        Code = "FQ925"
	UnknownInputKey  Code = "FQ926"
	NoStatus         Code = "FQ927"
	UnusedResponse   Code = "FQ928"
	MisspelledField  Code = "FQ929"
)
