package values_test

import (
	"slices"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// ownTypes creates the types that PostgreSQL does not ship. The schema ext is not on the gateway's search path.
const ownTypes = `
	CREATE SCHEMA ext;
	CREATE EXTENSION citext SCHEMA ext;
	CREATE EXTENSION hstore SCHEMA ext;
	CREATE EXTENSION ltree SCHEMA ext;
	CREATE COLLATION ext.german (provider = icu, locale = 'de');
	CREATE COLLATION ext.caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
	CREATE TYPE ext.size AS ENUM ('small', 'medium', 'extra large');
	CREATE TYPE ext.sign AS ENUM ('-', '+', '*');
	CREATE TYPE ext.span AS RANGE (subtype = float8);
	CREATE TYPE ext.stay AS RANGE (subtype = timestamptz);
	CREATE DOMAIN ext.lowercase AS text CHECK (VALUE = lower(VALUE));
	CREATE DOMAIN ext.email AS ext.citext;
	CREATE DOMAIN ext.surname AS text COLLATE ext.german;
	CREATE DOMAIN ext.fit AS ext.size;
	CREATE DOMAIN ext.pages AS int4range;
	CREATE DOMAIN ext.deadline AS timestamptz;
	CREATE DOMAIN ext.tags AS ext.hstore;`

// declaredEnums lists Size in a different order than PostgreSQL does, to check that PostgreSQL's order decides.
const declaredEnums = `enums.Size = ["extra large", { name = "MEDIUM", label = "medium" }, { name = "SMALL", label = "small" }]` + "\n"

// A kind is a PostgreSQL type, the GraphQL scalar as which it is declared, and some values. The values include pairs
// that would sort differently as text, and pairs that are equal but spelled differently.
type kind struct {
	sql       string
	collation string
	scalar    string
	values    []string
	// unordered means that PostgreSQL cannot sort the type. Its values are then compared as the text that is sent.
	unordered bool
}

func ordered(sql, scalar string, values ...string) kind {
	return kind{sql: sql, scalar: scalar, values: values}
}

func unordered(sql, scalar string, values ...string) kind {
	return kind{sql: sql, scalar: scalar, values: values, unordered: true}
}

func collated(collation string) kind {
	return kind{sql: "text", collation: " COLLATE " + collation, scalar: "String", values: words}
}

var (
	words = []string{"ant", "Bee", "bee", "Cat", "Äsche", "", "NULL", `a "b", {c} \`}
	// Berlin skips 02:30 on 30 March 2025, and Amsterdam was 19 minutes and 32 seconds ahead in 1850.
	timestamps = []string{"2025-03-30 02:30", "2025-03-30 03:10", "2025-03-30 03:30", "1850-01-01 00:00:00.000001", "0044-03-15 12:00 BC",
		"0001-01-01 00:00", "12345-01-01 00:00", "infinity", "-infinity"}
	moments = []string{"2025-10-26 02:30+02", "2025-10-26 02:10+01", "1850-01-01 00:00:00.000001Z", "0044-03-15 12:00Z BC", "0001-12-31 23:59Z BC",
		"9999-12-31 23:59Z", "12345-01-01 00:00Z", "infinity", "-infinity"}
	periods = []string{"empty", "(,)", "[2025-10-26 02:30+02,2025-10-26 02:10+01]", "(1850-01-01 00:00Z,infinity)", "[0044-03-15 12:00Z BC,)"}
	ranges  = []string{"empty", "(,)", "[9,11)", "[9,10]", "[10,12)", "(,-1)"}
	sets    = []string{"{}", "{(,)}", "{[9,11),[20,)}", "{[10,12)}"}
	hstores = []string{"", "a=>1", `b=>NULL, "a b"=>"\"\\", NULL=>"NULL"`}
	jsons   = []string{`{"a": [1, 2.50]}`, `"text"`, `false`, `750727362669608961`, `[]`}
)

var kinds = []kind{
	ordered("bool", "Boolean", "true", "false"),
	ordered("int2", "Int", "-32768", "9", "10", "32767"),
	ordered("int4", "Int", "-2147483648", "9", "10", "2147483647"),
	ordered("int8", "BigInt", "-9223372036854775808", "9", "10", "9223372036854775806", "9223372036854775807"),
	ordered("numeric", "Decimal", "9", "9.00", "10", "1e1000", "-1e-1000", "NaN", "Infinity", "-Infinity"),
	ordered("numeric", "Float", "9", "10", "0.1", "0.10000000000000000001", "NaN"),
	ordered("numeric", "ID", "9", "10", "-1.5"),
	ordered("float4", "Float", "0.1", "0.33333334", "-0", "0", "1e-45", "3.4e38", "NaN", "Infinity", "-Infinity"),
	ordered("float8", "Float", "0.3333333333333333", "0.6666666666666666", "1", "-0", "0", "5e-324", "1.7976931348623157e308", "NaN", "Infinity", "-Infinity"),
	ordered("money", "String", "9", "10", "1000.01", "-5"),
	ordered("text", "String", words...),
	ordered("varchar", "String", words...),
	ordered("bpchar", "String", "a", "a  ", "B", ""),
	ordered("name", "String", words...),
	ordered(`"char"`, "String", "a", "B", "", `\`),
	collated("ext.german"),
	collated("ext.caseless"),
	ordered("bytea", "String", `\x`, `\x00`, `\x5c22`, `\xff`),
	ordered("bit(3)", "String", "101", "010"),
	ordered("varbit", "String", "", "1", "01", "10"),
	ordered("uuid", "UUID", "00000000-0000-0000-0000-00000000000a", "ffffffff-0000-0000-0000-000000000000", "80000000-0000-0000-0000-000000000000"),
	ordered("uuid", "String", "00000000-0000-0000-0000-00000000000a", "ffffffff-0000-0000-0000-000000000000"),
	ordered("date", "Date", "2025-01-02", "2025-02-01", "0044-03-15 BC", "0001-02-29 BC", "5874897-12-31", "infinity", "-infinity"),
	ordered("date", "String", "2025-01-02", "0044-03-15 BC", "12345-01-01"),
	ordered("time", "Time", "00:00", "09:30:00.000001", "24:00"),
	ordered("timetz", "Time", "10:20+05:30", "04:50Z", "09:00Z", "24:00-15:59", "00:00+00:19:32"),
	ordered("timestamp", "DateTime", timestamps...),
	ordered("timestamp", "String", timestamps...),
	ordered("timestamptz", "DateTime", moments...),
	ordered("timestamptz", "String", moments...),
	ordered("interval", "String", "9 days", "10 days", "1 day", "24:00", "-1 year +2 days -00:00:00.5", "-1 day -02:00"),
	ordered("inet", "String", "9.0.0.1", "10.0.0.1", "10.0.0.1/8", "::1"),
	ordered("cidr", "String", "9.0.0.0/8", "10.0.0.0/8", "10.0.0.1/32", "::/0"),
	ordered("macaddr", "String", "08:00:2b:01:02:03", "ff:00:2b:01:02:03"),
	ordered("macaddr8", "String", "08:00:2b:01:02:03:04:05", "ff:00:2b:01:02:03:04:05"),
	ordered("tsvector", "String", "", "zoo", "a b c", "b:1A", "'it''s'"),
	ordered("tsquery", "String", "zoo", "a & b", "!a", "b:*"),
	ordered("int4range", "String", ranges...),
	ordered("int8range", "String", ranges...),
	ordered("numrange", "String", ranges...),
	ordered("daterange", "String", "empty", "[2025-01-02,2025-02-01)", "[2025-02-01,infinity]", "[0044-03-15 BC,)"),
	ordered("tsrange", "String", "empty", "[2025-03-30 02:30,)", "[2025-03-30 03:10,12345-01-01)"),
	ordered("tstzrange", "String", periods...),
	ordered("int4multirange", "String", sets...),
	ordered("int8multirange", "String", sets...),
	ordered("nummultirange", "String", sets...),
	ordered("datemultirange", "String", "{}", "{[2025-01-02,2025-02-01)}", "{[0044-03-15 BC,)}"),
	ordered("tsmultirange", "String", "{}", "{[2025-03-30 02:30,)}", "{[2025-03-30 03:10,)}"),
	ordered("tstzmultirange", "String", "{}", "{(,1850-01-01 00:00Z],[2025-10-26 02:30+02,)}", "{[2025-10-26 02:10+01,)}"),
	ordered("pg_lsn", "String", "9/0", "10/0", "A/1"),
	ordered("oid", "String", "9", "10", "4294967295"),
	ordered("tid", "String", "(9,1)", "(10,1)"),
	ordered("xid8", "String", "9", "10"),
	ordered("regclass", "String", "pg_type", "pg_class", "information_schema.tables"),
	ordered("regcollation", "String", `"POSIX"`, `"C"`),
	ordered("regconfig", "String", "simple", "english"),
	ordered("regdictionary", "String", "simple", "english_stem"),
	ordered("regnamespace", "String", "public", "pg_catalog", "ext"),
	ordered("regoper", "String", "||/", "|/"),
	ordered("regoperator", "String", "+(integer,integer)", "=(text,text)"),
	ordered("regproc", "String", "now", "pi"),
	ordered("regprocedure", "String", "abs(integer)", "now()"),
	ordered("regrole", "String", "pg_monitor", "pg_signal_backend"),
	ordered("regtype", "String", "text", "boolean", "integer[]"),
	unordered("json", "JSON", jsons...),
	unordered("jsonb", "JSON", jsons...),
	unordered("jsonpath", "String", "$.a", `$."b c"[0]`),
	unordered("xml", "String", "<a/>", "text <b>and</b> more"),
	unordered("point", "String", "(1,2)", "(0.3333333333333333,NaN)"),
	unordered("line", "String", "{1,2,3}", "{0,1,0.1}"),
	unordered("lseg", "String", "[(0,0),(1,1)]", "[(0,0),(2,1)]"),
	unordered("box", "String", "(1,1),(0,0)", "(2,2),(1,1)"),
	unordered("path", "String", "[(0,0),(1,1)]", "((0,0),(1,1))"),
	unordered("polygon", "String", "((0,0),(1,1),(1,0))", "((0,0),(2,1),(1,0))"),
	unordered("circle", "String", "<(0,0),1>", "<(1,1),1>"),
	unordered("xid", "String", "9", "10"),
	unordered("cid", "String", "9", "10"),
	unordered("pg_snapshot", "String", "10:20:", "10:20:14"),
	unordered("txid_snapshot", "String", "10:20:", "10:20:14"),
	unordered("refcursor", "String", "a", "B"),

	ordered("ext.citext", "String", words...),
	ordered("ext.citext", "ID", words...),
	ordered("ext.ltree", "String", "a.b", "a.b.c", "a_b", "a0", "B", ""),
	unordered("ext.hstore", "JSON", hstores...),
	ordered("ext.size", "Size", "small", "medium", "extra large"),
	ordered("ext.sign", "String", "-", "+", "*"),
	ordered("ext.span", "String", ranges...),
	ordered("ext.stay", "String", periods...),
	ordered("ext.lowercase", "String", "sea", "sky"),
	ordered("ext.email", "String", words...),
	ordered("ext.surname", "String", words...),
	ordered("ext.fit", "Size", "small", "medium", "extra large"),
	ordered("ext.pages", "String", ranges...),
	ordered("ext.deadline", "DateTime", moments...),
	unordered("ext.tags", "JSON", hstores...),
}

// untested gives the reason why each built-in type that is not among the kinds is left out.
var untested = map[string]string{
	"aclitem":                      "it names roles, and a table that has one cannot be upgraded",
	"gtsvector":                    "it exists only inside indexes, and has no input",
	"int2vector":                   "only the catalogs use it",
	"oidvector":                    "only the catalogs use it",
	"pg_brin_bloom_summary":        "it has no input",
	"pg_brin_minmax_multi_summary": "it has no input",
	"pg_dependencies":              "it has no input",
	"pg_mcv_list":                  "it has no input",
	"pg_ndistinct":                 "it has no input",
	"pg_node_tree":                 "it has no input",
}

func TestEveryBuiltInTypeIsCovered(t *testing.T) {
	t.Parallel()
	var covered []string
	for _, k := range kinds {
		covered = append(covered, k.sql)
	}
	rows, _ := pgtest.Pool(t).Query(t.Context(), `
		SELECT typname::text FROM pg_type t
		WHERE typnamespace = 'pg_catalog'::regnamespace AND typtype NOT IN ('c', 'p') AND NOT EXISTS (SELECT FROM pg_type WHERE typarray = t.oid)
		AND NOT EXISTS (SELECT FROM unnest($1::text[]) name WHERE CASE WHEN name NOT LIKE 'ext.%' THEN name::regtype END = t.oid)`, covered)
	others, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range others {
		if untested[name] == "" {
			t.Errorf("the type %s is in neither kinds nor untested", name)
		}
	}
	for name := range untested {
		if !slices.Contains(others, name) {
			t.Errorf("the type %s is listed as untested, but is tested or does not exist", name)
		}
	}
}
