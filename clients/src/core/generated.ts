// A client has no schema, so it knows the types that the server generates by their names, in either naming.

/** Spells alike `createdAt`, `created_at` and `CREATED_AT`. */
export function fold(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

/** Whether a type is the connection or the aggregate of another. */
export function summarises(typename: string, entity: string): boolean {
  return ["connection", "aggregate"].some((kind) => fold(typename) === fold(entity) + kind);
}

/** Whether a type holds a value for each field of an entity, as `max` does. Its `id` is then no identity. */
export function isTotals(typename: string): boolean {
  return /.((MinMax|Sum|Avg)Fields|GroupKey|_(min_max|sum|avg)_fields|_group_key)_*$/.test(typename);
}

/** Whether a type is such that the same field with the same arguments always gives the same object of it. */
export function isSummary(typename: string): boolean {
  return /.(Connection|Aggregate(Fields)?|_connection|_aggregate(_fields)?)_*$|^PageInfo_*$/.test(typename);
}
