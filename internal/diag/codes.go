package diag

// Code identifies a kind of finding. A code is never renumbered or reused; docs/reference/diagnostics.md explains each.
type Code string

var defined = map[Code]bool{}

// define records that a code exists, and returns it.
func define(c Code) Code {
	defined[c] = true
	return c
}

// Exists reports whether c is one of the codes in this file.
func (c Code) Exists() bool { return defined[c] }

// Findings about reading files. The number after that of GoType is retired and must not be reused.
var (
	Syntax     = define("FQ101")
	UnknownKey = define("FQ102")
	BadValue   = define("FQ103")
	GoPackage  = define("FQ104")
	BadTag     = define("FQ105")
	GoType     = define("FQ106")

	NotImported = define("FQ110")
	ImportedAs  = define("FQ111")
	AccessRule  = define("FQ112")
	OtherFormat = define("FQ113")
)

// Findings about declarations that do not fit each other.
var (
	UnknownType = define("FQ201")
	NameClash   = define("FQ202")
	BadName     = define("FQ203")
	WrongKind   = define("FQ204")
	Empty       = define("FQ205")
	BadDefault  = define("FQ206")
	InputCycle  = define("FQ207")
	NoClaims    = define("FQ208")
	BadSDL      = define("FQ209")
	NotExposed  = define("FQ210")
	BadDocument = define("FQ211")
	BadRoles    = define("FQ212")
	OpenWrites  = define("FQ213")

	BadAcceptance = define("FQ214")
	BadRule       = define("FQ215")
	UnusedRule    = define("FQ216")
)

// Findings about typed errors.
var (
	BadError      = define("FQ217")
	BadErrorList  = define("FQ218")
	UnusedError   = define("FQ940")
	UnlistedError = define("FQ941")
	MistypedError = define("FQ942")

	BadEvent     = define("FQ220")
	BadSelection = define("FQ221")
	BadWebhook   = define("FQ222")

	BadLookup = define("FQ240")
)

// Findings about the SDL of Go resolvers.
var (
	BadResolver  = define("FQ230")
	ResolverType = define("FQ231")
	BadNeeds     = define("FQ232")
)

// Findings about the views and tables behind types.
var (
	NoRelation      = define("FQ301")
	NoColumn        = define("FQ302")
	ColumnType      = define("FQ303")
	Privilege       = define("FQ304")
	Unreadable      = define("FQ305")
	BadRelationship = define("FQ306")
	NotUnique       = define("FQ307")
)

// Findings about the JSON in a data column.
var (
	NoKey         = define("FQ401")
	KeyType       = define("FQ402")
	EnumLabel     = define("FQ403")
	NullWhenEmpty = define("FQ404")
	RecursionEnds = define("FQ405")
	SampleDiffers = define("FQ406")
	Unchecked     = define("FQ407")
	Sampled       = define("FQ408")
)

// Findings about non-null fields and relationships that can be null.
var (
	MayBeNull   = define("FQ409")
	MayNotMatch = define("FQ410")
)

// Findings about functions.
var (
	NoFunction    = define("FQ501")
	ReturnType    = define("FQ502")
	Ambiguous     = define("FQ503")
	NotVolatile   = define("FQ504")
	UnboundParam  = define("FQ505")
	UnboundArg    = define("FQ506")
	ArgType       = define("FQ507")
	BoundByGuess  = define("FQ508")
	OpenPath      = define("FQ509")
	Shadowed      = define("FQ510")
	OutdatedField = define("FQ511")
	VolatileField = define("FQ512")
)

// Drift is the finding that an artifact no longer fits the database.
var Drift = define("FQ601")

// Findings about the objects that `fraiseql sql` installs.
var (
	NoCapture       = define("FQ701")
	StaleCapture    = define("FQ702")
	Untraced        = define("FQ703")
	ChainedTriggers = define("FQ704")
	NoKeyTable      = define("FQ705")

	Unprojectable      = define("FQ706")
	ProjectionPolicy   = define("FQ707")
	UnusedProjection   = define("FQ708")
	SlowProjection     = define("FQ709")
	UnorderedAggregate = define("FQ710")

	NoEvents     = define("FQ711")
	Unfollowable = define("FQ712")

	NoAudit        = define("FQ720")
	OpenAudit      = define("FQ721")
	UnauditedLogin = define("FQ722")

	Scoped   = define("FQ740")
	Unscoped = define("FQ741")
)

// Findings about roles and row-level security.
var (
	NoRole         = define("FQ801")
	RoleOutOfReach = define("FQ802")
	UnboundRole    = define("FQ803")
	BypassesRLS    = define("FQ804")
	NotImmutable   = define("FQ805")
	UnsetSetting   = define("FQ806")
	ChangesCaller  = define("FQ807")
	SetsSession    = define("FQ808")
	PossibleBypass = define("FQ809")
)

// Findings about the statements in the bodies of functions.
var (
	Undefined        = define("FQ901")
	BodyType         = define("FQ902")
	VariableConflict = define("FQ903")
	NoReturn         = define("FQ904")
	WrongShape       = define("FQ905")
	BodyPrivilege    = define("FQ906")
	BadStatement     = define("FQ907")
	BodyUnchecked    = define("FQ908")
)

// Findings about what a function's body returns, and what it reads from its input.
var (
	UnknownStatus    = define("FQ920")
	MisspelledStatus = define("FQ921")
	UnknownInCascade = define("FQ922")
	MalformedCascade = define("FQ923")
	BuiltLacksKey    = define("FQ924")
	BuiltType        = define("FQ925")
	UnknownInputKey  = define("FQ926")
	NoStatus         = define("FQ927")
	UnusedResponse   = define("FQ928")
	MisspelledField  = define("FQ929")
)
