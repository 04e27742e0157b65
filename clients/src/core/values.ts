export type Json = Record<string, unknown>;

export function isObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value);
}

/** Reads a key without falling through to the prototype. */
export function own(object: Json, key: string): unknown {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

export function asId(value: unknown): string | undefined {
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
}

/** Returns the items of a list, flattened, or the value itself if it is not a list. */
export function leaves(value: unknown): unknown[] {
  return isList(value) ? value.flatMap(leaves) : [value];
}

/** Maps the leaves of a value, keeping its lists. `path` is the leaf's indexes. */
export function mapLeaves(
  value: unknown,
  map: (leaf: unknown, path: number[]) => unknown,
  path: number[] = [],
): unknown {
  return isList(value) ? value.map((item, i) => mapLeaves(item, map, [...path, i])) : map(value, path);
}

export function leafAt(value: unknown, path: number[]): unknown {
  return path.reduce((list, i) => (isList(list) ? list[i] : undefined), value);
}

/** Removes the unwanted items from a list and from its nested lists. */
export function without(value: unknown, unwanted: (item: unknown) => boolean): unknown {
  return isList(value) ? value.filter((item) => !unwanted(item)).map((item) => without(item, unwanted)) : value;
}

/** Compares JSON by value, and instances of classes by identity. An undefined key counts as absent. */
export function equal(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (isList(a) && isList(b)) return a.length === b.length && a.every((item, i) => equal(item, b[i]));
  if (!isPlain(a) || !isPlain(b)) return false;
  return Object.keys({ ...a, ...b }).every((key) => equal(own(a, key), own(b, key)));
}

/** Returns the same text for JSON values that are `equal`. */
export function canonical(value: unknown): string {
  if (isList(value)) return `[${value.map(canonical).join()}]`;
  if (!isObject(value)) return JSON.stringify(value) ?? "";
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  const members = keys.sort().map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`);
  return `{${members.join()}}`;
}

function isPlain(value: unknown): value is Json {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
