import type { QueryInvalidation } from "../index.js";
import { fold } from "./generated.js";
import { equal, isList, isObject, leaves, own, type Json } from "./values.js";

export type Strategy = QueryInvalidation["strategy"];

/** A field with the arguments that it was fetched with. They are undefined if the cache does not tell. */
export interface Call {
  name: string;
  args: Json | undefined;
}

/** Whether a cached field may be the one that a query asks for. */
export function mayBe(cached: Call, asked: Call): boolean {
  return cached.name === asked.name && (!cached.args || equal(cached.args, asked.args));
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
  const { field, fields } = hint;
  if (field != null && (typeof field !== "string" || !/^\w+\.\w+$/.test(field))) return everything;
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

/** The strongest strategy among the hints that cover any of these fields of a type, or else of the root. */
export function strategyFor(hints: QueryInvalidation[], calls: Call[], typename?: string): Strategy | undefined {
  const covering = hints.filter((hint) => calls.some((call) => covers(hint, call, typename)));
  return strongest(covering.map((hint) => hint.strategy));
}

export function strongest(strategies: (Strategy | undefined)[]): Strategy | undefined {
  return strongestFirst.find((strategy) => strategies.includes(strategy));
}

function covers(hint: QueryInvalidation, { name, args }: Call, typename: string | undefined): boolean {
  const { arguments: given, fields } = hint;
  if (name === "__typename" || !names(hint, name, typename)) return false;
  return !args || ((!given || mayInclude(args, given)) && (!fields || fields.some((field) => mentions(args, field))));
}

function names({ scope, query_name = "", field, fields }: QueryInvalidation, name: string, typename?: string): boolean {
  if (field) return field === `${typename ?? "Query"}.${name}`;
  if (typename !== undefined) return scope === "ALL" && fields !== undefined;
  return scope === "ALL" || (scope === "EXACT" ? name === query_name : name.startsWith(query_name));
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
  const isEnumValue = (value: unknown) => typeof value === "string" && fold(value) === fold(field);
  // Inside a filter, only the `arguments` of a count are names of fields. Any other string there is data.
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
