package sqlgen

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// KeepAuditResult is like [KeepResult], for the audit log. The setting fraiseql.audit gets a JSON list of whether the call was a
// noop, its status, its entity's id and its updated fields.
func KeepAuditResult(s *schema.Schema, result artifact.Result) string {
	text := "r.status::text"
	if result == artifact.FlagsResponse {
		text = "CASE WHEN " + isNoop(s, result) + " THEN 'noop' ELSE 'success' END || coalesce(':' || nullif(r.status_detail::text, ''), '')"
	}
	fields := `nullif(pg_catalog.jsonb_path_query_array(pg_catalog.to_jsonb(r.updated_fields), '$[*] ? (@.type() == "string" && @ != "")'), '[]')`
	list := commaList(isNoop(s, result), text, "r.entity_id::text", fields)
	return ", pg_catalog.num_nulls(pg_catalog.set_config('fraiseql.audit', pg_catalog.jsonb_build_array(" + list + ")::text, true))"
}
