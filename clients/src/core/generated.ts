// A client has no schema, so it recognises the server's generated types by name, in either naming convention.

/** Returns the same string for `createdAt`, `created_at` and `CREATED_AT`. */
export function normaliseName(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

/** Whether a type is the connection or the aggregate of another. */
export function isSummaryOf(typename: string, entity: string): boolean {
  return ["connection", "aggregate"].some((kind) => normaliseName(typename) === normaliseName(entity) + kind);
}

/** Whether a type holds an aggregate value for each field, as the type of `max` does. Its `id` identifies nothing. */
export function isAggregateValues(typename: string): boolean {
  return /.((MinMax|Sum|Avg)Fields|GroupKey|_(min_max|sum|avg)_fields|_group_key)_*$/.test(typename);
}

/**
 * Whether a type is a connection, aggregate or page info. A field returns the same such object for the same arguments.
 */
export function isSummary(typename: string): boolean {
  return /.(Connection|Aggregate(Fields)?|_connection|_aggregate(_fields)?)_*$|^PageInfo_*$/.test(typename);
}
