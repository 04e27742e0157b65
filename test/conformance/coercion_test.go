package conformance_test

import "testing"

func TestCoercionAgreesWithGraphQLJS(t *testing.T) {
	t.Parallel()
	// sent returns a request that passes a JSON value to a field, through a variable of the given type.
	sent := func(field, typ, value string) (query, variables string) {
		return "query($v: " + typ + ") { " + field + "(v: $v) }", `{"v": ` + value + "}"
	}
	agreeWithGraphQLJS(t,
		holds("Int has 32 bits",
			accept(`{ a: int(v: 2147483647) b: int(v: -2147483648) }`), refuse(`{ int(v: 2147483648) }`), refuse(`{ int(v: -2147483649) }`),
			refuse(`{ int(v: 99999999999999999999) }`), accept(sent("int", "Int", "-2147483648")), refuse(sent("int", "Int", "2147483648")),
			refuse(sent("int", "Int", "1e10")), refuse(sent("int", "Int", "1e999"))),
		holds("Int takes whole numbers only",
			refuse(`{ int(v: 1.0) }`), refuse(`{ int(v: "1") }`), refuse(`{ int(v: true) }`), refuse(`{ int(v: [1]) }`),
			accept(sent("int", "Int", "1.0")), accept(sent("int", "Int", "1e3")), accept(sent("int", "Int", "-0.0")),
			refuse(sent("int", "Int", "1.5")), refuse(sent("int", "Int", `"1"`)), refuse(sent("int", "Int", "true"))),
		holds("Float takes any finite number",
			accept(`{ a: float(v: 1) b: float(v: 0.1) c: float(v: 1.7976931348623157e308) d: float(v: 99999999999999999999) e: float(v: 5e-324) }`),
			accept(sent("float", "Float", "3")), refuse(`{ float(v: "1") }`), refuse(sent("float", "Float", `"1.5"`)), refuse(sent("float", "Float", "1e999"))),
		holds("a Float too small to tell from zero is zero", accept(`{ float(v: 1e-999) }`)),
		holds("String and Boolean take only their own kind",
			refuse(`{ string(v: 1) }`), refuse(`{ string(v: BIG) }`), refuse(sent("string", "String", "1")), refuse(sent("string", "String", "{}")),
			accept(sent("string", "String", `"\ud83d\ude00 \ufffd \" \\ \u2028"`)), accept(`{ a: boolean(v: true) b: boolean(v: false) }`),
			refuse(`{ boolean(v: 1) }`), refuse(`{ boolean(v: TRUE) }`), refuse(sent("boolean", "Boolean", `"true"`))),
		holds("ID takes strings and whole numbers",
			accept(`{ a: id(v: "x") b: id(v: -4) c: id(v: 750727362669608961) }`), refuse(`{ id(v: 1.0) }`), refuse(`{ id(v: true) }`),
			accept(sent("id", "ID", "4")), refuse(sent("id", "ID", "1.5")), refuse(sent("id", "ID", "true"))),
		holds("a whole JSON number is an ID however it is written", accept(sent("id", "ID", "4.0")), accept(sent("id", "ID", "1e3"))),
		holds("an enum value is a name in documents and a string in variables",
			accept(`{ kind(v: BIG) }`), refuse(`{ kind(v: "BIG") }`), refuse(`{ kind(v: big) }`), accept(sent("kind", "Kind", `"SMALL"`)),
			refuse(sent("kind", "Kind", `"small"`)), refuse(sent("kind", "Kind", "0")), refuse(`query($v: Kind = "BIG") { kind(v: $v) }`)),
		holds("a lone value becomes a list",
			accept(`{ ints(v: 1) kinds(v: BIG) strings(v: "a") boxes(v: {size: 1}) }`), accept(`{ a: grid(v: 1) b: grid(v: [1, [2], null]) }`),
			accept(sent("ints", "[Int]", "1")), accept(sent("kinds", "[Kind!]", `"BIG"`)), accept(sent("grid", "[[Int]]", "[1, [2, null]]")),
			accept(sent("boxes", "[Box!]", `{"size": 1, "kinds": "BIG"}`)), accept(`query($v: [Int] = 1) { ints(v: $v) }`),
			accept(`{ a: ints(v: null) b: ints(v: []) }`)),
		holds("items of lists are checked and kept",
			accept(`{ ints(v: [1, null]) strings(v: ["NULL", null, "a,b", "\"{\\}", "", " "]) }`), refuse(`{ strictInts(v: [1, null]) }`),
			refuse(`{ ints(v: [1, "2"]) }`), refuse(`{ ints(v: [[1]]) }`), refuse(sent("strictInts", "[Int!]", "[null]")), refuse(sent("grid", "[[Int]]", "[[[1]]]"))),
		holds("input objects keep absent, null and default apart",
			accept(`{ box(v: {size: 1}) }`), accept(`{ box(v: {size: 1, label: null, count: null, inner: {size: 2, count: 5}}) }`),
			accept(sent("box", "Box", `{"size": 1, "count": null, "inner": {"size": 2}}`)),
			accept(`query($l: String, $c: Int) { box(v: {size: 1, label: $l, count: $c}) }`),
			accept(`query($l: String, $c: Int) { box(v: {size: 1, label: $l, count: $c}) }`, `{"l": null, "c": null}`)),
		holds("input objects are checked",
			refuse(`{ box(v: {}) }`), refuse(`{ box(v: {size: null}) }`), refuse(`{ box(v: {size: 1, weight: null}) }`), refuse(`{ box(v: {size: 1, other: 1}) }`),
			refuse(`{ box(v: {size: 1, size: 1}) }`), refuse(`{ box(v: 1) }`), refuse(`{ box(v: {"size": 1}) }`), refuse(sent("box", "Box", `{}`)),
			refuse(sent("box", "Box", `[{"size": 1}]`)), refuse(sent("box", "Box", `{"size": 1, "__typename": "Box"}`))),
		holds("a JSON scalar takes any literal",
			accept(`{ json(v: {camelCase: [1, 2.5, "x", true, null, WORD, {}]}) }`), accept(sent("json", "JSON", `{"a b": [{"c": null}]}`)),
			accept(`query($a: Int, $b: Int) { json(v: {a: $a, b: $b, c: [$b]}) }`, `{"a": 1}`), refuse(`{ json(v: {a: 1, a: 2}) }`), refuse(`{ json(v: [$a]) }`)),
		// graph-gophers treats an unsent variable as null here, so the random documents avoid this case.
		holds("an unsent variable leaves the default in force",
			accept(`query($v: Int) { defaulted(v: $v) requiredDefaulted(v: $v) }`), accept(`query($v: Int = 2) { defaulted(v: $v) }`),
			accept(`query($v: Int) { ints(v: [1, $v]) }`), accept(`{ defaulted requiredDefaulted defaultedInts }`)),
		holds("null overrides a default",
			accept(`{ defaulted(v: null) }`), accept(sent("defaulted", "Int = 2", "null")), refuse(`{ requiredDefaulted(v: null) }`),
			refuse(sent("requiredDefaulted", "Int", "null")), refuse(sent("required", "Int = 2", "null")),
			refuse(`query($b: Boolean = true) { int @skip(if: $b) }`, `{"b": null}`)),
		holds("required variables are required",
			refuse(`query($v: Int!) { int(v: $v) }`), refuse(sent("int", "Int!", "null")), accept(`query($v: Int! = 2) { int(v: $v) }`),
			refuse(`query($v: Int! = null) { int(v: $v) }`), refuse(`query($v: Int!) { id int(v: $v) @skip(if: true) }`)),
		holds("variables that the operation does not define are ignored",
			accept(`{ int }`, `{"other": 1}`), accept(`query($v: Int) { int(v: $v) }`, `{"v": 1, "V": "x", "other": [{}]}`)),
	)
}
