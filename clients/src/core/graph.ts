import { identity, type Changes, type Identified } from "./changes.js";
import { coversEverything, type FieldCall } from "./hints.js";
import type { Lookup } from "./lookup.js";
import { leaves, own, type Json } from "./values.js";

/** Reads one library's normalised cache. */
export interface Source {
  rootKey: string;
  record(key: string): StoredRecord | undefined;
  /** Whether a key of a record is a field, rather than the library's own data. */
  isField(fieldKey: string): boolean;
  /** Converts a stored value. It gets the objects in the value from `graph.object` or `graph.inline`. */
  field(owner: CachedObject, fieldKey: string, stored: unknown, graph: Graph): Omit<CachedField, "owner">;
}

export interface StoredRecord extends Identified {
  /** The values as the library stores them, by storage key. */
  values: Json;
}

/** The unit in which a cache is read: the key of a record, or one field of the root, which has too many to read. */
export type Entry = string | { readonly fieldKey: string };

/**
 * A view of a normalised cache, in the same form for every library. It reads each object when that is first needed.
 * Edits are recorded in it, and then saved.
 */
export class Graph {
  /** The root has only the fields that have been read. */
  readonly root: CachedObject;
  readonly rootValues: Json;
  /** The objects that were created, or whose fields have been read. The root is one of them. */
  readonly objects = new Set<CachedObject>();
  readonly #byKey = new Map<string, CachedObject>();
  readonly #missing = new Set<string>();

  constructor(
    private readonly source: Source,
    private readonly lookup: Lookup<Entry>,
  ) {
    const record = source.record(source.rootKey);
    this.root = new CachedObject(record?.typename ?? "", undefined, source.rootKey);
    this.rootValues = record?.values ?? {};
    this.#byKey.set(source.rootKey, this.root);
    this.objects.add(this.root);
  }

  /** Returns the object that has a key. If its record is missing, it has no type and no fields. */
  object(key: string): CachedObject {
    let object = this.#byKey.get(key);
    if (object) return object;
    const record = this.source.record(key);
    if (!record) this.#missing.add(key);
    const fill = record && ((unread: CachedObject) => this.#fill(unread, record.values));
    object = new CachedObject(record?.typename ?? "", record?.id, key, fill);
    this.#byKey.set(key, object);
    return object;
  }

  exists(key: string): boolean {
    return this.#byKey.has(key) && !this.#missing.has(key);
  }

  /** Returns an object that is stored inside another. */
  inline(typename: string, values: Json): CachedObject {
    const object = new CachedObject(typename, undefined);
    this.#fill(object, values);
    return object;
  }

  /** Reads an entry, and returns its fields. */
  read(entry: Entry): CachedField[] {
    if (typeof entry === "string") return [...this.object(entry).fields.values()];
    const { fieldKey } = entry;
    if (!this.root.fields.has(fieldKey)) this.#addField(this.root, fieldKey, own(this.rootValues, fieldKey));
    const field = this.root.fields.get(fieldKey);
    return field ? [field] : [];
  }

  /** Reads the root fields that may be the one that a query asks for. */
  readRootField(call: FieldCall): void {
    for (const entry of this.lookup.withRootField(call)) this.read(entry);
  }

  /** Reads the records of the entity that has an identity. */
  readEntity(key: string): void {
    for (const entry of this.lookup.withEntity(key)) this.read(entry);
  }

  /** Reads the objects that changed, and the fields that the changes may alter or make stale. */
  readAffected(changes: Changes): void {
    for (const entry of this.lookup.affectedBy(changes)) this.read(entry);
    if (changes.hints.some(coversEverything)) for (const entry of this.lookup.entries()) this.read(entry);
    for (const object of [...this.objects]) {
      if (!changes.isDeleted(object) && !changes.isUncertain(object)) continue;
      for (const { name, owner } of [...this.holdersOf(object)]) {
        // A connection loses the edge of a deleted node.
        if (name === "node" && changes.isDeleted(object)) Array.from(this.holdersOf(owner));
      }
    }
  }

  /** Returns the entities that have been read, by identity. */
  entities(): Map<string, CachedObject> {
    return new Map([...this.objects].filter(({ id }) => id !== undefined).map((object) => [identity(object), object]));
  }

  /** Yields the fields that refer to an object, some more than once. It reads them only as they are asked for. */
  *holdersOf(object: CachedObject): Generator<CachedField> {
    yield* object.holders;
    if (object.key === undefined) return;
    for (const entry of this.lookup.withLinkTo(object.key)) {
      for (const field of fieldsInside(this.read(entry))) if (object.holders.has(field)) yield field;
    }
  }

  /** Returns the objects that can be reached from the root only through `fields`. */
  reachableOnlyFrom(fields: CachedField[]): CachedObject[] {
    const excluded = new Set(fields);
    const elsewhere = new Map([[this.root, true]]);

    // Search backwards and depth first, so that an object with many holders costs only one path to the root.
    const isElsewhere = (start: CachedObject): boolean => {
      const known = elsewhere.get(start);
      if (known !== undefined) return known;
      const seen = new Set([start]);
      const path = [{ object: start, holders: this.holdersOf(start) }];
      for (let last = path.at(-1); last; last = path.at(-1)) {
        const next = last.holders.next();
        if (next.done) path.pop();
        if (next.done || excluded.has(next.value)) continue;
        const { owner } = next.value;
        if (elsewhere.get(owner)) {
          for (const { object } of path) elsewhere.set(object, true);
          return true;
        }
        if (seen.has(owner) || elsewhere.has(owner)) continue;
        seen.add(owner);
        path.push({ object: owner, holders: this.holdersOf(owner) });
      }
      for (const object of seen) elsewhere.set(object, false);
      return false;
    };
    return [...reachableFrom(fields, (object) => !isElsewhere(object))];
  }

  #fill(object: CachedObject, values: Json): void {
    this.objects.add(object);
    for (const [fieldKey, stored] of Object.entries(values)) this.#addField(object, fieldKey, stored);
  }

  #addField(owner: CachedObject, fieldKey: string, stored: unknown): void {
    if (stored === undefined || !this.source.isField(fieldKey)) return;
    const { name, args, value, linked } = this.source.field(owner, fieldKey, stored, this);
    const field = { owner, name, args, value: undefined, linked };
    owner.fields.set(fieldKey, field);
    setValue(field, value);
  }
}

export class CachedObject implements Identified {
  /** The fields that refer to this object, among those that have been read. */
  readonly holders = new Set<CachedField>();
  readonly #fields = new Map<string, CachedField>();
  #fill: ((object: CachedObject) => void) | undefined;

  constructor(
    readonly typename: string,
    readonly id: string | undefined,
    /** The library's cache key. It is undefined if the object is new, or is stored inside another object. */
    public key?: string,
    /** Reads the fields, when they are first used. */
    fill?: (object: CachedObject) => void,
  ) {
    this.#fill = fill;
  }

  /** The fields by the library's storage key, which is the field's name if it has no arguments. */
  get fields(): Map<string, CachedField> {
    const fill = this.#fill;
    this.#fill = undefined;
    fill?.(this);
    return this.#fields;
  }
}

export interface CachedField extends FieldCall {
  owner: CachedObject;
  /** JSON, a CachedObject, or lists of them. Change it with `setValue`. */
  value: unknown;
  /** Whether the field holds objects rather than scalars. It may be undefined for null or an empty list. */
  linked?: boolean;
  edit?: "write" | "evict";
}

/** Changes a field's value, and the holders of the objects in it. */
export function setValue(field: CachedField, value: unknown): void {
  for (const object of objectsIn(field.value)) object.holders.delete(field);
  field.value = value;
  for (const object of objectsIn(value)) object.holders.add(field);
}

export function objectsIn(value: unknown): CachedObject[] {
  return leaves(value).filter((leaf) => leaf instanceof CachedObject);
}

/** Returns the objects that are reachable from `fields`, passing only through the objects that `passes` accepts. */
export function reachableFrom(
  fields: CachedField[],
  passes: (object: CachedObject) => boolean = () => true,
): Set<CachedObject> {
  const below = (from: CachedField[]) => from.flatMap((field) => objectsIn(field.value)).filter(passes);
  const found = new Set(below(fields));
  for (const object of found) for (const child of below([...object.fields.values()])) found.add(child);
  return found;
}

/** Returns the fields, and those of the objects that are stored inside them. */
export function fieldsInside(fields: CachedField[]): CachedField[] {
  const inline = reachableFrom(fields, ({ key }) => key === undefined);
  return [...fields, ...[...inline].flatMap((object) => [...object.fields.values()])];
}

/** Returns an object's scalar fields and type name, from which a library computes its cache key. */
export function keyFields({ typename, fields }: CachedObject): { __typename: string } {
  const scalars = [...fields].filter(([, field]) => objectsIn(field.value).length === 0);
  return { ...Object.fromEntries(scalars.map(([key, field]) => [key, field.value])), __typename: typename };
}
