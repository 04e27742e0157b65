import type { Identified } from "./changes.js";
import type { FieldCall } from "./hints.js";
import { leaves } from "./values.js";

/** A copy of a normalised cache, in the same form for every library. Edits are recorded in it, and then saved. */
export interface Graph {
  root: CachedObject;
  /** Every object, the root included. */
  objects: Set<CachedObject>;
}

export class CachedObject implements Identified {
  /** The fields by the library's storage key, which is the field's name if it has no arguments. */
  readonly fields = new Map<string, CachedField>();

  constructor(
    readonly typename: string,
    public id: string | undefined,
    /** The library's cache key. It is undefined if the object is new, or is stored inside another object. */
    public key?: string,
  ) {}
}

export interface CachedField extends FieldCall {
  /** JSON, a CachedObject, or lists of them. */
  value: unknown;
  /** Whether the field holds objects rather than scalars. It may be undefined for null or an empty list. */
  linked?: boolean;
  edit?: "write" | "evict";
}

export function objectsIn(value: unknown): CachedObject[] {
  return leaves(value).filter((leaf) => leaf instanceof CachedObject);
}

/** Returns the objects that are reachable from `fields`, following only the fields that `passes` accepts. */
export function reachableFrom(
  fields: CachedField[],
  passes: (field: CachedField) => boolean = () => true,
): Set<CachedObject> {
  const below = (from: CachedField[]) => from.filter(passes).flatMap((field) => objectsIn(field.value));
  const found = new Set(below(fields));
  for (const object of found) for (const child of below([...object.fields.values()])) found.add(child);
  return found;
}

/** Returns an object's scalar fields and type name, from which a library computes its cache key. */
export function keyFields({ typename, fields }: CachedObject): { __typename: string } {
  const scalars = [...fields].filter(([, field]) => objectsIn(field.value).length === 0);
  return { ...Object.fromEntries(scalars.map(([key, field]) => [key, field.value])), __typename: typename };
}
