import type { QueryInvalidation } from "../index.js";
import { normaliseName, isSummaryOf } from "./generated.js";
import { invalidateAll, readHint, sameScalar, type FieldCall } from "./hints.js";
import { asId, equal, isList, isObject, leaves, mapLeaves, without, type Json } from "./values.js";

export interface Identified {
  typename: string;
  /** Undefined for a value object, and for an entity whose id was not selected. */
  id: string | undefined;
}

/** Returns a key that is unique to an entity, or "" for an object without an id. */
export function identity({ typename, id }: Identified): string {
  return id === undefined ? "" : `${typename}:${id}`;
}

/** The last known state of a GraphQL object. A field holds JSON, another ObjectState, or lists of them. */
export class ObjectState implements Identified {
  readonly fields = new Map<string, unknown>();

  constructor(
    readonly typename: string,
    readonly id: string | undefined,
  ) {}
}

/** The server's `limit` when a query gives none. */
const defaultLimit = 100;

/** A cascade that has been validated and merged into one state for each entity. */
export class Changes {
  /** The created and updated entities by identity, including those nested in other entities. */
  readonly entities = new Map<string, ObjectState>();
  readonly deleted = new Map<string, Identified>();
  readonly hints: QueryInvalidation[] = [];
  /** Set on an empty Changes whose only purpose is to evict the fields that refetches have left stale. */
  evictsStaleFields = false;
  /** The identities of the entities that changed, but whose new state is not known for certain. */
  readonly #uncertain = new Set<string>();
  readonly #entries: (Identified & { operation: "CREATED" | "UPDATED" })[] = [];
  readonly #changedTypes = new Set<string>();
  readonly #deletedTypes = new Set<string>();
  #jsonFields: unknown[] = [];

  /** Never throws. A malformed cascade becomes a hint that invalidates everything. */
  constructor(cascade: unknown) {
    try {
      this.#read(cascade);
    } catch {
      this.entities.clear();
      this.hints.push(invalidateAll);
    }
  }

  /** Returns the identities of the entities that were created, updated or deleted. */
  identities(): string[] {
    return [...this.entities.keys(), ...this.deleted.keys(), ...this.#uncertain];
  }

  isDeleted(object: Identified): boolean {
    return this.deleted.has(identity(object));
  }

  /** Whether a cached object may have changed in a way that cannot be written into it. */
  isUncertain(object: Identified): boolean {
    if (object.id !== undefined) return this.#uncertain.has(identity(object));
    const { typename } = object;
    // A connection or an aggregate also counts rows that are not in the cached page.
    return this.#changedTypes.has(typename) || [...this.#deletedTypes].some((type) => isSummaryOf(typename, type));
  }

  /** Whether a root field that returned null may now find an entity. */
  mayNowFind({ name, args }: FieldCall): boolean {
    if (args?.nodeId !== undefined) return this.#entries.some(({ operation }) => operation === "CREATED");
    if (args?.id === undefined) return false;
    const fieldType = normaliseName(name.replace(/_by_pk$/, ""));
    return this.#entries.some(
      ({ typename, id, operation }) =>
        sameScalar(args.id, id) && (operation === "CREATED" || normaliseName(typename) === fieldType),
    );
  }

  /** Whether the deletions move rows that the cache does not have into this page of a list. */
  shiftsPage({ args }: FieldCall, items: Identified[]): boolean {
    if (Number(args?.offset) > 0) {
      const types = new Set(items.map((item) => item.typename));
      return [...this.deleted.values()].some(({ typename }) => types.has(typename));
    }
    // With distinctOn, another row of the same group may replace a deleted row, however short the page is.
    const limit = args && !(args.distinctOn ?? args.distinct_on) ? Number(args.limit ?? defaultLimit) : 0;
    return items.length >= limit && items.some((item) => this.isDeleted(item));
  }

  /**
   * Marks as uncertain the entities on which two cascades disagree. Concurrent mutations may respond out of order, so
   * either state could be the newer.
   */
  markConflicts(other: Changes): void {
    const comparable = (value: unknown): unknown =>
      mapLeaves(value, (leaf) =>
        leaf instanceof ObjectState
          ? identity(leaf) || [...leaf.fields].map(([name, inner]) => [name, comparable(inner)])
          : leaf,
      );
    for (const [key, { fields }] of this.entities) {
      const theirs = other.entities.get(key)?.fields;
      const differs = [...fields].some(
        ([name, value]) => theirs?.has(name) && !equal(comparable(value), comparable(theirs.get(name))),
      );
      if (differs || other.deleted.has(key)) this.#uncertain.add(key);
    }
  }

  /**
   * Marks conflicts with a mutation's cascade, and takes the mutation's values for the uncertain entities. The cache
   * then does not show an older state while it waits for the refetch.
   */
  preferValuesOf(other: Changes): void {
    this.markConflicts(other);
    for (const key of this.#uncertain) {
      const fields = this.entities.get(key)?.fields;
      for (const [name, value] of other.entities.get(key)?.fields ?? []) fields?.set(name, value);
    }
  }

  #read(cascade: unknown): void {
    if (!isObject(cascade)) throw new TypeError("not a cascade");
    const { updated, deleted, invalidations, metadata, ...unknown } = cascade;
    const { truncated, jsonFields } = isObject(metadata) ? metadata : ({} as Json);
    if (truncated || Object.keys(unknown).length > 0) this.hints.push(invalidateAll);
    this.#jsonFields = optionalList(jsonFields);
    for (const hint of optionalList(invalidations)) this.hints.push(readHint(hint));

    for (const entry of optionalList(deleted).map(readEntry)) {
      this.deleted.set(identity(entry), entry);
      this.#changedTypes.add(entry.typename);
      this.#deletedTypes.add(entry.typename);
    }
    const entries = optionalList(updated).map(readEntry);
    for (const entry of entries) {
      const operation = entry.operation === "CREATED" ? "CREATED" : "UPDATED";
      this.#entries.push({ ...entry, operation });
      if (operation === "UPDATED") this.#changedTypes.add(entry.typename);
      if (isObject(entry.entity)) this.#merge(entry, entry.entity);
      else this.#uncertain.add(identity(entry));
    }
    // A nested entity may be an outdated copy, so merge each entity's own entry again, last.
    for (const entry of entries) if (isObject(entry.entity)) this.#merge(entry, entry.entity, "", false);
  }

  /** Merges data into an object's state. `owner` is the identity of the nearest enclosing entity. */
  #merge(object: Identified, data: Json, owner = "", mergeNestedEntities = true): ObjectState {
    const key = identity(object);
    const state = this.entities.get(key) ?? new ObjectState(object.typename, object.id);
    if (this.isDeleted(object) || (owner && key && !mergeNestedEntities)) return state;
    if (key) this.entities.set(key, state);

    const isDeleted = (value: unknown) => value instanceof ObjectState && this.isDeleted(value);
    const nested = (leaf: unknown) =>
      isObject(leaf) && typeof leaf.__typename === "string"
        ? this.#merge({ typename: leaf.__typename, id: asId(leaf.id) }, leaf, key || owner, mergeNestedEntities)
        : leaf;
    // Read every value before setting any, so that an entity overrides a copy of itself that is nested inside it.
    const values = Object.entries(data)
      .filter(([name]) => /^(?!__)[A-Za-z_]\w*$/.test(name))
      .map(
        ([name, value]) =>
          [name, this.#jsonFields.includes(`${object.typename}.${name}`) ? value : mapLeaves(value, nested)] as const,
      );
    for (const [name, value] of values) {
      if (isDeleted(value)) this.#uncertain.add(key || owner);
      else state.fields.set(name, overlay(state.fields.get(name), without(value, isDeleted)));
    }
    return state;
  }
}

export function holdsObjects(value: unknown): boolean {
  return leaves(value).some((leaf) => leaf instanceof ObjectState);
}

/** Whether a root field looks this object up by its id, and so returns null once the object is deleted. */
export function asksById({ name, args }: FieldCall, { id }: Identified): boolean {
  if (name === "node" && args?.nodeId !== undefined) return true;
  return args?.id !== undefined && sameScalar(args.id, id);
}

/** Returns the later value. If both are value objects, the later one first inherits the fields that it lacks. */
function overlay(earlier: unknown, later: unknown): unknown {
  if (earlier instanceof ObjectState && later instanceof ObjectState && !identity(earlier) && !identity(later)) {
    for (const [name, value] of earlier.fields)
      later.fields.set(name, later.fields.has(name) ? overlay(value, later.fields.get(name)) : value);
  }
  return later;
}

function optionalList(value: unknown): unknown[] {
  if (value != null && !isList(value)) throw new TypeError("not a list");
  return value ?? [];
}

function readEntry(entry: unknown): Identified & { operation: unknown; entity: unknown } {
  const id = isObject(entry) ? asId(entry.id) : undefined;
  if (!isObject(entry) || typeof entry.__typename !== "string" || id === undefined) throw new TypeError("not an entry");
  return { typename: entry.__typename, id, operation: entry.operation, entity: entry.entity };
}
