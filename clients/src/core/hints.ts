import type { QueryInvalidation } from "../index.js";
import { normaliseName } from "./generated.js";
import { equal, isList, isObject, leaves, own, type Json } from "./values.js";

export type Strategy = QueryInvalidation["strategy"];

/** A field and the arguments that it was fetched with. `args` is undefined if the cache does not record them. */
export interface FieldCall {
  name: string;
  args: Json | undefined;
}

/** Whether a cached field may be the one that a query asks for. */
export function mayMatch(cached: FieldCall, asked: FieldCall): boolean {
  return cached.name === asked.name && (!cached.args || equal(cached.args, asked.args));
}

export const invalidateAll: QueryInvalidation = { strategy: "INVALIDATE", scope: "ALL" };

const strongestFirst: readonly Strategy[] = ["REMOVE", "REFETCH", "INVALIDATE"];

/** Validates a hint. A malformed hint might have covered anything, so it invalidates everything. */
export function readHint(hint: unknown): QueryInvalidation {
  if (!isObject(hint)) return invalidateAll;
  const strategy = strongestFirst.find((known) => known === hint.strategy);
  const scope = (["EXACT", "PREFIX", "ALL"] as const).find((known) => known === hint.scope);
  const name = typeof hint.query_name === "string" ? hint.query_name : undefined;
  if (!strategy || !scope || (scope !== "ALL" && !name)) return invalidateAll;
  const { field, fields } = hint;
  if (field != null && (typeof field !== "string" || !/^\w+\.\w+$/.test(field))) return invalidateAll;
  return {
    query_name: name,
    strategy,
    scope,
    field: scope === "ALL" ? (field ?? undefined) : undefined,
    arguments: isObject(hint.arguments) ? hint.arguments : undefined,
    fields:
      isList(fields) && fields.length > 0 && fields.every((item) => typeof item === "string") ? fields : undefined,
  };
}

export function coversEverything(hint: QueryInvalidation): boolean {
  return hint.scope === "ALL" && !hint.field && !hint.arguments && !hint.fields;
}

/**
 * Returns the strongest strategy of the hints that cover any of the fields. Without `typename`, they are root fields.
 */
export function strategyFor(hints: QueryInvalidation[], calls: FieldCall[], typename?: string): Strategy | undefined {
  const covering = hints.filter((hint) => calls.some((call) => covers(hint, call, typename)));
  return strongest(covering.map((hint) => hint.strategy));
}

export function strongest(strategies: (Strategy | undefined)[]): Strategy | undefined {
  return strongestFirst.find((strategy) => strategies.includes(strategy));
}

function covers(hint: QueryInvalidation, { name, args }: FieldCall, typename: string | undefined): boolean {
  const { arguments: given, fields } = hint;
  if (name === "__typename" || !matchesName(hint, name, typename)) return false;
  return !args || ((!given || mayInclude(args, given)) && (!fields || fields.some((field) => mentions(args, field))));
}

function matchesName(hint: QueryInvalidation, name: string, typename?: string): boolean {
  const { scope, query_name = "", field, fields } = hint;
  if (field) return field === `${typename ?? "Query"}.${name}`;
  if (typename !== undefined) return scope === "ALL" && fields !== undefined;
  return scope === "ALL" || (scope === "EXACT" ? name === query_name : name.startsWith(query_name));
}

function mayInclude(cached: unknown, given: unknown): boolean {
  // An omitted argument has a default that only the server knows, so it may match.
  if (cached == null) return true;
  if (isList(cached) || isList(given)) {
    const items = leaves(cached);
    return leaves(given).every((wanted) => items.some((item) => mayInclude(item, wanted)));
  }
  if (isObject(cached) && isObject(given))
    return Object.keys(given).every((key) => mayInclude(own(cached, key), given[key]));
  return isObject(cached) || isObject(given) || sameScalar(cached, given);
}

/** Compares loosely, because an id may be a number or a string, and a UUID may be in either letter case. */
export function sameScalar(a: unknown, b: unknown): boolean {
  return String(a).toLowerCase() === String(b).toLowerCase() || (typeof a !== typeof b && Number(a) === Number(b));
}

/** Whether the arguments filter or sort by a field. */
function mentions(args: Json, field: string): boolean {
  const isEnumValue = (value: unknown) => typeof value === "string" && normaliseName(value) === normaliseName(field);
  // Inside a filter, the only strings that name fields are the `arguments` of a count. Any other string is data.
  const isInside = (value: unknown): boolean =>
    leaves(value).some(
      (item) =>
        isObject(item) &&
        (own(item, field) !== undefined || leaves(item.arguments).some(isEnumValue) || isInside(Object.values(item))),
    );
  return (
    isInside(args) || Object.entries(args).some(([key, value]) => key !== "path" && leaves(value).some(isEnumValue))
  );
}
