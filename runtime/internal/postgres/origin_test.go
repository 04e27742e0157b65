package postgres

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

func originOf(context string) string {
	var out bytes.Buffer
	slog.New(slog.NewTextHandler(&out, nil)).Info("m", Origin(&pgconn.PgError{Where: context}))
	_, attrs, _ := strings.Cut(out.String(), "msg=m")
	return strings.TrimSpace(attrs)
}

func TestOriginIsReadInEveryLanguage(t *testing.T) {
	for _, context := range []string{
		`PL/pgSQL function app.fn_2(text,int4range) line 13 at RAISE`,
		`PL/pgSQL-Funktion app.fn_2(text) Zeile 13 bei RAISE`,
		`fonction PL/pgSQL app.fn_2(text), ligne 13 à instruction SQL`,
		`función PL/pgSQL app.fn_2() en la línea 13 en sentencia SQL`,
		`функция PL/pgSQL app.fn_2(text), строка 13, оператор RAISE`,
		`PL/pgSQL funkce app.fn_2(text) řádek 13 na FOR nad dynamickým výběrem (FOR over EXECUTE)`,
		`PL/pgSQL関数app.fn_2(text)の13行目 - RAISE`,
		`PL/pgSQL 함수 "app.fn_2(text)" 의 13번째 RAISE`,
		`app.fn_2(text) PL/pgSQL fonksiyonu, 13. satır, RAISE içinde`,
		`在RAISE的第13行的PL/pgSQL函数app.fn_2(text)`,
	} {
		if got := originOf(context); got != "function=app.fn_2 line=13" {
			t.Errorf("%s\ngives %s", context, got)
		}
	}
	for _, context := range []string{
		`SQL function "fn_2" statement 3`, `SQL-Funktion »fn_2« Anweisung 3`, `fonction SQL « fn_2 », instruction 3`, `SQL関数"fn_2"の行番号 3`,
	} {
		if got := originOf(context); got != "function=fn_2 statement=3" {
			t.Errorf("%s\ngives %s", context, got)
		}
	}
}

func TestOriginHasNoValueOfARequest(t *testing.T) {
	const lookalike = "PL/pgSQL function secret(text) line 4242 at RAISE"
	for context, want := range map[string]string{
		"": "",
		"PL/pgSQL function \"Check\"() line 2 at RAISE\nSQL statement \"SELECT\n \"Check\"()\"\nPL/pgSQL function b() line 7 at PERFORM\nSQL function \"a\" statement 1": `function="\"Check\"" line=2 callers="b:7 a:1"`,
		"SQL statement \"SELECT '\n" + lookalike + "\n'::int\"\nPL/pgSQL function f(text) line 3 at EXECUTE":                                                             "function=f line=3",
		"PL/pgSQL function f(text) line 3 at RAISE\nunnamed portal with parameters: $1 = '\n" + lookalike + "\n', $2 = NULL":                                             "function=f line=3",
		"JSON data, line 1: " + lookalike + "\nPL/pgSQL function f(text) line 3 at assignment":                                                                           "function=f line=3",
		"unnamed portal parameter $1 = '\n" + lookalike + "\n'":                                                                                                          "",
	} {
		if got := originOf(context); got != want {
			t.Errorf("%s\ngives %s, want %s", context, got, want)
		}
	}
}

func TestForeignKeyIsToldApartInEveryLanguage(t *testing.T) {
	for message, want := range map[string]string{
		`insert or update on table "a"b" violates foreign key constraint "k"`:              "not_found",
		`update or delete on table "p" violates foreign key constraint "k" on table "a"b"`: "in_use",
		`inserción o actualización en la tabla «a"b» viola la llave foránea «k»`:           "not_found",
		`update o delete en «p» viola la llave foránea «k» en la tabla «a"b»`:              "in_use",
		`"a"b" 테이블에서 자료 추가, 갱신 작업이 "k" 참조키(foreign key) 제약 조건을 위배했습니다`:                     "not_found",
		`"p" 테이블의 자료 갱신, 삭제 작업이 "k" 참조키(foreign key) 제약 조건 - "a"b" 테이블 - 을 위반했습니다`:         "in_use",
	} {
		v := ViolationOf(&pgconn.PgError{Code: "23503", Message: message, SchemaName: "s", TableName: `a"b`, ConstraintName: "k"})
		if v.Code != want || v.Constraint != `s."a""b".k` {
			t.Errorf("%s\ngives %v, want %s", message, v.Violation, want)
		}
	}
}

func FuzzErrorTexts(f *testing.F) {
	f.Add("SQL function \"a\" statement 1\nPL/pgSQL function f(text) line 3 at EXECUTE")
	f.Add("Key (a, b)=(1, 2) already exists.")
	f.Fuzz(func(t *testing.T, text string) {
		for _, frame := range readFrames(text) {
			if frame.function == "" {
				t.Errorf("%q has a frame without a function", text)
			}
		}
		if values := strings.Join(detailValues(text), ", "); !strings.Contains(text, values) {
			t.Errorf("%q does not have the values %q", text, values)
		}
	})
}
