import type { Identified } from "./changes.js";
import type { Call } from "./hints.js";
import { leaves } from "./values.js";

/** A copy of a normalised cache, in a form that is the same for every library. Edits are noted in it, then saved. */
export interface Graph {
  root: CachedObject;
  /** Every object, the root included. */
  objects: Set<CachedObject>;
}

export class CachedObject implements Identified {
  /** By the library's key for the field, which is its name if it has no arguments. */
  readonly fields = new Map<string, CachedField>();

  constructor(
    readonly typename: string,
    public id: string | undefined,
    /** The library's key for it. Undefined if it is new, or stored inside another object. */
    public key?: string,
  ) {}
}

export interface CachedField extends Call {
  /** JSON, a CachedObject, or lists of them. */
  value: unknown;
  /** Whether it is a field of objects. Null and an empty list do not tell. */
  linked?: boolean;
  edit?: "write" | "evict";
}

export function objectsIn(value: unknown): CachedObject[] {
  return leaves(value).filter((leaf) => leaf instanceof CachedObject);
}

/** The objects that some fields lead to, by way of the fields that `passes` allows. */
export function reachableFrom(
  fields: CachedField[],
  passes: (field: CachedField) => boolean = () => true,
): Set<CachedObject> {
  const below = (from: CachedField[]) => from.filter(passes).flatMap((field) => objectsIn(field.value));
  const found = new Set(below(fields));
  for (const object of found) for (const child of below([...object.fields.values()])) found.add(child);
  return found;
}

/** The fields from which a library makes an object's key. */
export function keyFields({ typename, fields }: CachedObject): { __typename: string } {
  const scalars = [...fields].filter(([, field]) => objectsIn(field.value).length === 0);
  return { ...Object.fromEntries(scalars.map(([key, field]) => [key, field.value])), __typename: typename };
}
