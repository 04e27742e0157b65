package rules

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/go-playground/validator/v10"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// fields declares fields, each as "name Type" or "name Type tag".
func fields(declarations ...string) (all []*artifact.Field) {
	for _, text := range declarations {
		parts := append(strings.SplitN(text, " ", 3), "")
		all = append(all, &artifact.Field{Name: parts[0], Type: artifact.TypeRef(parts[1]), Validate: parts[2]})
	}
	return all
}

// A call is a mutation with compiled rules.
type call struct {
	*Set
	op       *artifact.Operation
	problems []Problem
}

// declare compiles a mutation with the given arguments, which may use the types in testSDL.
func declare(args ...string) call {
	op := &artifact.Operation{Name: "call", Args: fields(args...)}
	set, problems := Compile(&artifact.Schema{
		Mutations: []*artifact.Operation{op},
		Enums:     []*artifact.Enum{{Name: "Pay", Values: []*artifact.EnumValue{{Name: "CARD", Label: "card"}, {Name: "CASH", Label: "cash"}}}},
		Inputs: []*artifact.Type{
			{Name: "Tree", Fields: fields("children [Tree!]", "line Line")},
			{Name: "Line", Fields: fields("sku String alphanum,max=12", "quantity Int min=1,max=99", "price Decimal gt=0")},
		},
	})
	return call{set, op, problems}
}

var testSDL = gqlparser.MustLoadSchema(&ast.Source{Input: `
	scalar BigInt scalar Decimal scalar DateTime scalar Date scalar Time scalar UUID scalar JSON
	enum Pay { CARD CASH }
	input Tree { children: [Tree!] line: Line }
	input Line { sku: String quantity: Int price: Decimal }`})

func init() {
	input.AllowSpecial(testSDL.Types, "numeric")
	input.AllowSpecial(testSDL.Types, "timestamp")
}

func astType(t artifact.TypeRef) *ast.Type {
	if t.IsList() {
		return &ast.Type{Elem: astType(t.Elem()), NonNull: t.NonNull()}
	}
	return &ast.Type{NamedType: t.Named(), NonNull: t.NonNull()}
}

// coerce converts a JSON object to the call's arguments, as a server does.
func (c call) coerce(json string) (input.Object, *input.Error) {
	var defs ast.VariableDefinitionList
	for _, f := range c.op.Args {
		defs = append(defs, &ast.VariableDefinition{Variable: f.Name, Type: astType(f.Type)})
	}
	return input.Variables(testSDL.Types, defs, json)
}

func (c call) check(t testing.TB, json string) []Failure {
	t.Helper()
	args, err := c.coerce(json)
	if err != nil || c.problems != nil {
		t.Fatal(json, err, c.problems)
	}
	return c.Check(c.op, args)
}

func TestEachRuleAcceptsAndRefuses(t *testing.T) {
	// Values are JSON, with spaces between them.
	for _, tc := range []struct{ field, good, bad, message string }{
		{"String email", `"a@example.com" null`, `"a" ""`, "must be an email address"},
		{"String! omitempty,email", `""`, `"a"`, "must be an email address"},
		{"String omitempty,email", `null`, `""`, "must be an email address"},
		{"String omitzero,email", `"" null`, `"a"`, "must be an email address"},
		{"String required", `""`, `null`, "is required"},
		{"String! required", `"a"`, `""`, "must not be empty"},
		{"Decimal! required", `"0.1"`, `"0.00" "-0e5"`, "must not be 0"},
		{"Boolean! eq=true", `true`, `false`, "must be true"},
		{"Float min=1,max=1", `1`, `2`, "must be at most 1"},
		{"[Int] min=2,dive,max=1", `[1,1]`, `[1,2]`, "must be at most 1"},
		{"String notblank", `"a"`, `"" "\t\n"`, "must not be blank"},
		{"String max=2", `"éé" "😀😀"`, `"abc"`, "must have at most 2 characters"},
		{"String eq=a0x2Cb", `"a,b"`, `"a"`, `must be "a,b"`},
		{"String oneof=a 'b0x7Cc'", `"a" "b|c"`, `"b"`, `must be one of "a", "b|c"`},
		{"String ipv4|ipv6", `"::1" "10.0.0.1"`, `"x"`, "must be an IPv4 address, or must be an IPv6 address"},
		{"String postcode_iso3166_alpha2=DE", `"10115"`, `"1"`, "must be a postcode of DE"},
		{"Int! noneof=1 2", `3`, `1 2`, "must be none of 1, 2"},
		{"Pay oneof=card", `"CARD"`, `"CASH"`, "must be one of CARD"},
		{"Pay ne=CARD", `"CASH"`, `"CARD"`, "must not be CARD"},
		{"Float lt=0.5", `0.49 "-Infinity"`, `0.5 "NaN" "Infinity"`, "must be less than 0.5"},
		{"BigInt max=9007199254740992", `"9007199254740992"`, `"9007199254740993"`, "must be at most 9007199254740992"},
		{"Decimal max=0.3", `"0.3" 0.30 "3e-1" "-Infinity"`, `"0.30000000000000000001" "NaN" "Infinity"`, "must be at most 0.3"},
		{"Decimal gt=0", `"1e-400"`, `0 "-0.0" "-1e-400" "NaN"`, "must be greater than 0"},
		{"DateTime gt", `"2999-01-01T00:00:00Z" "infinity" "12000-01-01T00:00:00+00"`, `"2001-01-01T00:00:00Z" "-infinity"`, "must be after the current time"},
		{"DateTime lt=2020-01-01T00:00:00Z", `"2020-01-01T00:30:00+01:00" "2019-12-31T23:59:59.999"`, `"2019-12-31T23:30:00-01:00"`, "must be before 2020-01-01T00:00:00Z"},
		{"Date lte", `"2001-01-01"`, `"2999-01-01"`, "must not be after the current date in UTC"},
		{"Time min=9:30", `"09:30" "10:00:00" "24:00"`, `"9:29:59.9" "08:00-05"`, "must not be before 9:30"},
		{"[Int] min=1", `[null] null`, `[]`, "must have at least 1 item"},
		{"[[Int]] dive,dive,required", `[[0],null]`, `[[1,null]]`, "is required"},
		{"[Decimal] unique", `[1,"1.1",null,null]`, `[1,"1.0"] [100,"1e2"]`, "must not have the same item twice"},
		{"[DateTime!] unique", `[]`, `["2020-01-01T01:00:00+01:00","2020-01-01T00:00:00Z"]`, "must not have the same item twice"},
		{"[Line!] unique=sku", `[{"sku":"a"},{"sku":"b"},{},{}]`, `[{"sku":"a"},{"sku":"a"}]`, "must not have two items with the same sku"},
	} {
		c := declare("v " + tc.field)
		for value := range strings.FieldsSeq(tc.good) {
			if got := c.check(t, `{"v":`+value+`}`); got != nil {
				t.Errorf("%s refuses %s: %v", tc.field, value, got)
			}
		}
		for value := range strings.FieldsSeq(tc.bad) {
			if got := c.check(t, `{"v":`+value+`}`); len(got) != 1 || got[0].Message != tc.message {
				t.Errorf("%s with %s: got %v, want %q", tc.field, value, got, tc.message)
			}
		}
	}
}

func TestRulesAcrossFields(t *testing.T) {
	for _, tc := range []struct{ field, other, good, bad, message string }{
		{"String eqfield=w", "String", `{"v":"a","w":"a"} {"w":"a"}`, `{"v":"a","w":"b"} {"v":"a"}`, "must equal w"},
		{"UUID nefield=w", "UUID", `{"v":"00000000-0000-0000-0000-00000000000a"}`,
			`{"v":"00000000-0000-0000-0000-00000000000a","w":"00000000-0000-0000-0000-00000000000A"}`, "must not equal w"},
		{"Date gtfield=w", "Date", `{"v":"2020-01-02","w":"2020-01-01"} {"v":"2020-01-02"}`, `{"v":"2020-01-01","w":"2020-01-01"}`, "must be after w"},
		{"Decimal ltecsfield=w.price", "Line", `{"v":"1.50","w":{"price":1.5}} {"v":1}`, `{"v":"1.5000000000000000001","w":{"price":1.5}}`, "must be at most w.price"},
		{"[Int] dive,ltfield=w", "BigInt", `{"v":[1],"w":2}`, `{"v":[1,2],"w":2}`, "must be less than w"},
		{"String required_if=w card", "Pay", `{"w":"CASH"} {} {"v":"","w":"CARD"}`, `{"w":"CARD"} {"v":null,"w":"CARD"}`, "is required when w is CARD"},
		{"String excluded_unless=w 1.0", "Decimal", `{"v":"a","w":1} {}`, `{"v":"a","w":2} {"v":"a"}`, "must be left out unless w is 1.0"},
		{"String required_if=w 0", "[Int]", `{"w":[1]} {}`, `{"w":[]}`, "is required when w has exactly 0 items"},
		{"String fieldexcludes=w", "String", `{"v":"abc","w":"x"}`, `{"v":"abc","w":"b"}`, "must not contain the value of w"},
		{"String postcode_iso3166_alpha2_field=w", "String", `{"v":"10115","w":"DE"}`, `{"v":"1","w":"DE"} {"v":"1","w":"x,file"}`, "must be a postcode of the country in w"},
	} {
		c := declare("v "+tc.field, "w "+tc.other)
		for args := range strings.FieldsSeq(tc.good) {
			if got := c.check(t, args); got != nil {
				t.Errorf("%s refuses %s: %v", tc.field, args, got)
			}
		}
		for args := range strings.FieldsSeq(tc.bad) {
			if got := c.check(t, args); len(got) != 1 || got[0].Message != tc.message {
				t.Errorf("%s with %s: got %v, want %q", tc.field, args, got, tc.message)
			}
		}
	}
}

// The rules about presence are put together here and not by the library, so they are compared with it on real structs.
func TestPresenceAgreesWithTheLibrary(t *testing.T) {
	tags := []string{"required", "isdefault", "omitempty,min=2", "omitzero,min=2", "omitnil,len=1", "required_if=A nil", "omitempty,required_with=A"}
	for suffix, c := range conditions {
		param := []string{"=A B", "=A x B x"}[c.wordsPerField-1]
		tags = append(tags, "required_"+suffix+param, "excluded_"+suffix+param)
	}
	goTypes := map[string]reflect.Type{"String": reflect.TypeFor[*string](), "String!": reflect.TypeFor[string]()}
	values := []any{nil, "", "x"}
	oracle := validator.New()
	for _, tag := range tags {
		for typ, goType := range goTypes {
			c := declare("V "+typ+" "+tag, "A String", "B String!")
			st := reflect.StructOf([]reflect.StructField{{Name: "V", Type: goType, Tag: reflect.StructTag(`validate:"` + tag + `"`)},
				{Name: "A", Type: goTypes["String"]}, {Name: "B", Type: goTypes["String!"]}})
			for n := range 18 {
				args := input.Object{{Name: "V", Value: values[n%3]}, {Name: "A", Value: values[n/3%3]}, {Name: "B", Value: values[1+n/9]}}
				if args[0].Value == nil && typ == "String!" {
					continue
				}
				filled := reflect.New(st).Elem()
				for i, arg := range args {
					text, given := arg.Value.(string)
					if given && filled.Field(i).Kind() == reflect.Pointer {
						filled.Field(i).Set(reflect.ValueOf(&text))
					} else if given {
						filled.Field(i).SetString(text)
					}
				}
				got, want := c.Check(c.op, args), oracle.Struct(filled.Interface())
				if c.problems != nil || (got == nil) != (want == nil) {
					t.Errorf("%s %s with %v: got %v %v, but the library says %v", typ, tag, args, got, c.problems, want)
				}
			}
		}
	}
}

func TestFailuresComeTogetherWithPathsAndAreBounded(t *testing.T) {
	c := declare("name String! min=2,alpha", "input Tree!")
	got := c.check(t, `{"input": {"children": [{}, {"children": [{"line": {"quantity": 0, "sku": "s-cret"}}]}]}, "name": "1"}`)
	want := "[{name min must have at least 2 characters} " +
		"{input.children.1.children.0.line.sku alphanum must contain only digits and the letters a to z, in either case} " +
		"{input.children.1.children.0.line.quantity min must be at least 1}]"
	if fmt.Sprint(got) != want {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	got = declare("v [Int] dive,min=1").check(t, `{"v": [0`+strings.Repeat(",0", 5000)+`]}`)
	if len(got) != maxFailures || Summary(got) != "v.0 must be at least 1 (and at least 99 more errors)" {
		t.Errorf("got %d failures: %s", len(got), Summary(got))
	}
}

func TestALongListBesideALongNumberTakesLinearTime(t *testing.T) {
	c := declare("v [Decimal] dive,ltfield=w,excluded_if=w 1", "w Decimal")
	args, _ := c.coerce(`{"w": "2.` + strings.Repeat("1", 100_000) + `", "v": [1` + strings.Repeat(",1", 1000) + `]}`)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	failures := c.Check(c.op, args)
	runtime.ReadMemStats(&after)
	// Each parse of w copies its digits.
	if allocated := after.TotalAlloc - before.TotalAlloc; failures != nil || allocated > 5<<20 {
		t.Errorf("got %v after allocating %d bytes", failures, allocated)
	}
}

func TestMistakesAreProblems(t *testing.T) {
	for field, want := range map[string]string{
		"String emial":                       "did you mean email?",
		"String email, max=3":                "did you mean max?",
		"String max:5":                       "write max=5",
		"String oneof=a,b":                   "put spaces between the values",
		"String min=10,max=5":                "contradicts min=10",
		"Int gt=1,lt=2":                      "contradicts gt=1",
		"Float max=1,gt=1":                   "contradicts max=1",
		"[Int] len=2,min=3":                  "contradicts len=2",
		"Date min=2020-01-02,lte=2020-01-01": "no value can satisfy both",
		"String email,":                      "has no name",
		"String email=1":                     "takes no parameter",
		"String max":                         "needs a parameter",
		"String max=010":                     "is no length",
		"String max=-1":                      "is no length",
		"Int max=1.5":                        "is no Int",
		"Int max=0x10":                       "is no Int",
		"Decimal max=NaN":                    "is no Decimal",
		"Date min=yesterday":                 "is no Date",
		"Int email":                          "does not suit the type Int",
		"Boolean min=1":                      "does not suit",
		"JSON max=1":                         "does not suit",
		"[String] email":                     "put dive before it",
		"String dive":                        "does not suit",
		"[String] dive|email":                "alone between commas",
		"Pay oneof=cheque":                   "no value of Pay",
		"String eqfield=nope":                "does not exist",
		"String eqfield=v":                   "its own field",
		"String eqfield=w":                   "the same type",
		"String required_if=w":               "incomplete",
		"String required_if=w x":             "is no Int",
		"String required_if=w 1 w 2":         "twice",
		"Line! excluded_with=w":              "always has one",
		"[Line] unique":                      "as in unique=id",
		"[Int] unique=id":                    "have none",
		"Line -":                             "turn off",
		"String file":                        "file system",
		"String email|image":                 "file system",
		"String timezone":                    "file system",
		"String tcp_addr":                    "network",
	} {
		problems := declare("v "+field, "w Int").problems
		if len(problems) != 1 || !strings.Contains(problems[0].Message+problems[0].Fix, want) {
			t.Errorf("%s: got %v, want %q", field, problems, want)
		}
	}
}

// libraryRules returns the names of all the rules of the library, which has no function for that.
func libraryRules() (all []string) {
	for _, table := range []string{"validations", "aliases"} {
		for _, key := range reflect.ValueOf(library()).Elem().FieldByName(table).MapKeys() {
			all = append(all, key.String())
		}
	}
	return all
}

func TestEveryRuleOfTheLibraryIsSupportedOrRefusedWithAReason(t *testing.T) {
	all := libraryRules()
	for _, name := range all {
		if _, supported := definitions()[name]; !supported && unknownRule(name).reason == "is unknown" {
			t.Errorf("%s is in neither table", name)
		}
	}
	for name := range definitions() {
		if !slices.Contains(all, name) {
			t.Errorf("the library has no rule %s", name)
		}
	}
}

// samples has values of each type, as JSON with spaces between them.
var samples = map[string]string{
	"String": `"" "a" "-" "\ud83d\ude00" "0x" "a:b/c@d.e,1"`, "Int": `0 -7 2147483647`, "BigInt": `"-9223372036854775808"`,
	"Float": `0 1e308 "NaN"`, "Decimal": `0 "-1e400" "NaN"`, "Boolean": `true false`, "Pay": `"CARD"`, "JSON": `{} 1`, "Line": `{}`,
	"DateTime": `"infinity" "2020-01-01T00:00:00"`, "Date": `"2020-01-01"`, "Time": `"24:00"`,
	"[String]": `[] ["a",null]`, "[Line]": `[null,{"sku":"a"}]`, "[[JSON]]": `[[{}]]`,
}

// exercise runs a tag on every sample of a type, and reports whether the tag compiled.
func exercise(t *testing.T, typ, tag string) bool {
	c := declare("v "+typ+" "+tag, "w "+typ)
	if c.problems != nil {
		return false
	}
	for value := range strings.FieldsSeq(samples[typ] + " null") {
		c.check(t, `{"v":`+value+`,"w":`+value+`}`)
	}
	if v := c.Of(c.op.Args[0]); Stricter(artifact.TypeRef(typ), v, v) != nil {
		t.Errorf("%s %s is stricter than itself", typ, tag)
	}
	return true
}

func TestNoRuleThatCompilesPanics(t *testing.T) {
	for name, def := range definitions() {
		compiled, params := false, []string{""}
		if def.param != noParam {
			params = []string{"", "=", "=1", "=-1.5", "=w", "=w 1", "=sku", "=GB", "=card", "=true", "=2020-01-01", "=' '", "='"}
		}
		for typ := range samples {
			for _, param := range params {
				compiled = exercise(t, typ, name+param) || compiled
			}
		}
		if !compiled {
			t.Errorf("%s never compiled", name)
		}
	}
}

func FuzzTag(f *testing.F) {
	for _, tag := range []string{"email,max=254", "min=1,dive,omitempty,oneof='a b' c|eq=0x2C", "required_if=w 1", "unique=sku", "gtfield=w"} {
		f.Add(tag)
	}
	f.Fuzz(func(t *testing.T, tag string) {
		if got := Rename(tag, func(path string, _ bool) string { return path }); got != tag {
			t.Errorf("Rename changed %q to %q", tag, got)
		}
		for typ := range samples {
			exercise(t, typ, tag)
		}
	})
}

// FuzzText looks for a client's text on which the library panics.
func FuzzText(f *testing.F) {
	var calls []call
	for _, format := range formats {
		for name := range strings.FieldsSeq(format.names) {
			if format.kinds&Text != 0 {
				calls = append(calls, declare("v String "+name))
			}
		}
	}
	for _, text := range []string{"a@example.com", "https://[::1]:80/a?b#c", "urn:a1:b", "data:text/plain;base64,YQ==", "en-GB-u-ca", "978-3-16-148410-0", "bc1qar0srrr7xfkvy5l643lydnw9re59gtzzwf5mdq"} {
		f.Add(text)
	}
	f.Fuzz(func(_ *testing.T, text string) {
		for _, c := range calls {
			c.Check(c.op, input.Object{{Name: "v", Value: text}})
		}
	})
}

func TestDecimalsCompareAsRationalsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	number := func() string {
		return pick("", "-") + pick("0", "1", "10", "19", "100") + pick("", ".0", ".1", ".01", ".10", ".9") + pick("", "e1", "E-1", "e+2", "e-02")
	}
	for range 5000 {
		a, b := number(), number()
		x, _ := new(big.Rat).SetString(a)
		y, _ := new(big.Rat).SetString(b)
		got := parseDecimal(a).compare(parseDecimal(b))
		if got != x.Cmp(y) || (got == 0) != (parseDecimal(a) == parseDecimal(b)) {
			t.Fatalf("%s and %s compare as %d", a, b, got)
		}
	}
}

func TestStricterKnowsTightenedFromLoosened(t *testing.T) {
	for _, tc := range []struct{ before, after, want string }{
		{"String", "String email", "tightened"},
		{"String max=5", "String max=4", "tightened"},
		{"String min=1,max=5", "String len=3", "tightened"},
		{"String! omitempty,email", "String! email", "tightened"},
		{"String ipv4|ipv6", "String ipv4", "tightened"},
		{"String oneof=a b", "String oneof=a", "tightened"},
		{"String max=3", "String oneof=a bc", "tightened"},
		{"String ne=a", "String noneof=a b", "tightened"},
		{"String required_with=w", "String required", "tightened"},
		{"Decimal gte=0", "Decimal gt=0", "tightened"},
		{"Decimal max=0.30000000000000000001", "Decimal max=0.3", "tightened"},
		{"Date min=2020-01-01", "Date min=2021-01-01", "tightened"},
		{"[Int] dive,max=2", "[Int] dive,max=1", "tightened"},
		{"String required", "String!", "same"},
		{"Int gt=0,lt=10", "Int max=9,min=1", "same"},
		{"Decimal lt=1", "Decimal lt=1.0", "same"},
		{"Pay oneof=card cash", "Pay oneof=CASH CARD", "same"},
		{"String email", "String url", "both"},
		{"Int min=1", "Int max=1", "both"},
		{"[Int] max=2", "[Int] dive,max=2", "both"},
	} {
		before, after := declare("v "+tc.before, "w Int"), declare("v "+tc.after, "w Int")
		was, is := before.Of(before.op.Args[0]), after.Of(after.op.Args[0])
		got := map[[2]bool]string{{true, false}: "tightened", {false, true}: "loosened", {true, true}: "both", {}: "same"}[[2]bool{
			Stricter(before.op.Args[0].Type, was, is) != nil, Stricter(after.op.Args[0].Type, is, was) != nil}]
		if got != tc.want {
			t.Errorf("from %s to %s: got %s, want %s", tc.before, tc.after, got, tc.want)
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	line := `{"sku": "AB123", "quantity": 2, "price": "9.99"}`
	for _, lines := range []int{0, 1, 1000} {
		c := declare("email String! email,max=254", "name String! notblank,max=100", "lines [Line!] max=1000")
		json := `{"email": "ada@example.com", "name": "Ada", "lines": [` + strings.Join(slices.Repeat([]string{line}, lines), ",") + `]}`
		args, _ := c.coerce(json)
		b.Run(fmt.Sprintf("lines=%d/rules", lines), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if c.Check(c.op, args) != nil {
					b.Fatal("the input is not valid")
				}
			}
		})
		b.Run(fmt.Sprintf("lines=%d/coercion", lines), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = c.coerce(json)
			}
		})
	}
}
