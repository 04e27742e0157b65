import type { Identified } from "./changes.js";
import { isAggregateValues } from "./generated.js";
import { asId, isObject, leaves, own, type Json } from "./values.js";

/** One field of an operation, with fragments spread and variables filled in. */
export interface Selection {
  /** The alias, or else the name. */
  key: string;
  name: string;
  args: Json;
  /** Undefined for a scalar. */
  children?: Selection[];
  /** The type condition of the fragment that it came from. */
  on?: string;
  /** The type of its objects, where the response does not name it. */
  type?: string;
  /** Whether the client resolves the field, rather than the server. */
  local?: boolean;
  /** Extracts an id from the field's value, for an object that is selected without `id`. */
  toId?: (value: unknown, typename: string) => string | undefined;
}

/** Converts arguments to the JSON that the server receives. Nulls are dropped, as most caches omit them from keys. */
export function plainArguments(args: object): Json {
  const sent = JSON.parse(JSON.stringify(args)) as Json;
  return Object.fromEntries(Object.entries(sent).filter(([, value]) => value !== null));
}

export function takesArguments({ args }: { args: Json | undefined }): boolean {
  return !args || Object.keys(args).length > 0;
}

/** Whether a field is certain to apply to a type. Without the schema, any other type condition may or may not match. */
export function surelyApplies({ on }: Selection, typename: string): boolean {
  return on === undefined || on === typename;
}

/** Returns the type and id of an object that a field returned. */
export function identify({ children = [], type }: Selection, object: Json): Identified {
  const first = (read: (field: Selection) => string | undefined) => children.map(read).find((v) => v !== undefined);
  const named = (name: string) => first((field) => (field.name === name ? asId(own(object, field.key)) : undefined));
  const typename = named("__typename") ?? asId(object.__typename) ?? type ?? "";
  if (isAggregateValues(typename)) return { typename, id: undefined };
  return { typename, id: named("id") ?? first((field) => field.toId?.(own(object, field.key), typename)) };
}

/** Visits each object below the root of a response, with the fields selected on it and the one that holds it. */
export function eachObject(
  selections: Selection[],
  data: unknown,
  visit: (object: Identified, fields: Selection[], holder: Selection) => void,
): void {
  if (!isObject(data)) return;
  for (const field of merged(selections)) {
    if (!field.children) continue;
    for (const item of leaves(own(data, field.key)).filter(isObject)) {
      const object = identify(field, item);
      const fields = field.children.filter(
        (child) => surelyApplies(child, object.typename) || own(item, child.key) !== undefined,
      );
      visit(object, fields, field);
      eachObject(fields, item, visit);
    }
  }
}

/** Merges the fields that share a response key. */
export function merged(selections: Selection[]): Selection[] {
  const byKey = new Map<string, Selection>();
  for (const field of selections) {
    const first = byKey.get(field.key);
    byKey.set(
      field.key,
      first?.children ? { ...first, children: [...first.children, ...(field.children ?? [])] } : field,
    );
  }
  return [...byKey.values()];
}
