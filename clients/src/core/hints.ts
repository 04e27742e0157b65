import type { QueryInvalidation } from "../index.js";
import { isList, isObject, leaves, own, type Json } from "./values.js";

export type Strategy = QueryInvalidation["strategy"];

/** A field with the arguments that it was fetched with. They are undefined if the cache does not tell. */
export interface Call {
  name: string;
  args: Json | undefined;
}

export const everything: QueryInvalidation = { strategy: "INVALIDATE", scope: "ALL" };

const strongestFirst: readonly Strategy[] = ["REMOVE", "REFETCH", "INVALIDATE"];

/** A hint that cannot be read might have covered anything. */
export function readHint(hint: unknown): QueryInvalidation {
  if (!isObject(hint)) return everything;
  const strategy = strongestFirst.find((known) => known === hint.strategy);
  const scope = (["EXACT", "PREFIX", "ALL"] as const).find((known) => known === hint.scope);
  const name = typeof hint.query_name === "string" ? hint.query_name : undefined;
  if (!strategy || !scope || (scope !== "ALL" && !name)) return everything;
  const { fields } = hint;
  return {
    query_name: name,
    strategy,
    scope,
    arguments: isObject(hint.arguments) ? hint.arguments : undefined,
    fields:
      isList(fields) && fields.length > 0 && fields.every((field) => typeof field === "string") ? fields : undefined,
  };
}

export function coversEverything(hint: QueryInvalidation): boolean {
  return hint.scope === "ALL" && !hint.arguments && !hint.fields;
}

/** The strongest strategy among the hints that cover any of these root fields. */
export function strategyFor(hints: QueryInvalidation[], calls: Call[]): Strategy | undefined {
  const covering = hints.filter((hint) => calls.some((call) => covers(hint, call)));
  return strongestFirst.find((strategy) => covering.some((hint) => hint.strategy === strategy));
}

function covers(
  { scope, query_name = "", arguments: given, fields }: QueryInvalidation,
  { name, args }: Call,
): boolean {
  if (name === "__typename") return false;
  if ((scope === "EXACT" && name !== query_name) || (scope === "PREFIX" && !name.startsWith(query_name))) return false;
  return !args || ((!given || mayInclude(args, given)) && (!fields || fields.some((field) => mentions(args, field))));
}

function mayInclude(cached: unknown, given: unknown): boolean {
  // What was left out has a default, which only the server knows.
  if (cached == null) return true;
  if (isList(cached) || isList(given)) {
    const items = leaves(cached);
    return leaves(given).every((wanted) => items.some((item) => mayInclude(item, wanted)));
  }
  if (isObject(cached) && isObject(given))
    return Object.keys(given).every((key) => mayInclude(own(cached, key), given[key]));
  return isObject(cached) || isObject(given) || sameScalar(cached, given);
}

/** An id may be a number or a string, and a UUID may be in either letter case. */
export function sameScalar(a: unknown, b: unknown): boolean {
  return String(a).toLowerCase() === String(b).toLowerCase() || (typeof a !== typeof b && Number(a) === Number(b));
}

function mentions(args: Json, field: string): boolean {
  const fold = (name: string) => name.replaceAll("_", "").toLowerCase();
  const isEnumValue = (value: unknown) => typeof value === "string" && fold(value) === fold(field);
  return hasKey(args, field) || leaves(Object.values(args)).some(isEnumValue);
}

function hasKey(value: unknown, key: string): boolean {
  return leaves(value).some(
    (item) => isObject(item) && (own(item, key) !== undefined || hasKey(Object.values(item), key)),
  );
}
