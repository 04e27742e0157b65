import type { QueryInvalidation } from "../index.js";
import { fold, summarises } from "./generated.js";
import { everything, readHint, sameScalar, type Call } from "./hints.js";
import { asId, equal, isList, isObject, leaves, mapLeaves, without, type Json } from "./values.js";

export interface Identified {
  typename: string;
  /** Undefined for a value object, and for an entity whose id was not selected. */
  id: string | undefined;
}

export function identity({ typename, id }: Identified): string {
  return id === undefined ? "" : `${typename}:${id}`;
}

/** The last known state of a GraphQL object. A field holds JSON, another State, or lists of them. */
export class State implements Identified {
  readonly fields = new Map<string, unknown>();

  constructor(
    readonly typename: string,
    readonly id: string | undefined,
  ) {}
}

/** The server's `limit` when a query gives none. */
const defaultLimit = 100;

/** A cascade, checked and folded into one state for each entity. */
export class Changes {
  /** By identity, nested entities included. */
  readonly entities = new Map<string, State>();
  readonly deleted = new Map<string, Identified>();
  readonly hints: QueryInvalidation[] = [];
  /** Set on empty changes, whose only effect is to evict what refetches have left stale. */
  collectsDebts = false;
  /** Entities that changed to a state that is not known for sure. */
  readonly #doubted = new Set<string>();
  readonly #entries: (Identified & { operation: "CREATED" | "UPDATED" })[] = [];
  readonly #changedTypes = new Set<string>();
  readonly #deletedTypes = new Set<string>();
  #jsonFields: unknown[] = [];

  /** Never throws: what cannot be read becomes a hint that covers everything. */
  constructor(cascade: unknown) {
    try {
      this.#read(cascade);
    } catch {
      this.entities.clear();
      this.hints.push(everything);
    }
  }

  isDeleted(object: Identified): boolean {
    return this.deleted.has(identity(object));
  }

  /** Whether a cached object may have changed in a way that cannot be written into it. */
  isUncertain(object: Identified): boolean {
    if (object.id !== undefined) return this.#doubted.has(identity(object));
    const { typename } = object;
    // A row need not be on the page to have been counted.
    return this.#changedTypes.has(typename) || [...this.#deletedTypes].some((type) => summarises(typename, type));
  }

  /** Whether a root field that gave null may now find an entity. */
  mayNowFind({ name, args }: Call): boolean {
    if (args?.nodeId !== undefined) return this.#entries.some(({ operation }) => operation === "CREATED");
    if (args?.id === undefined) return false;
    return this.#entries.some(
      ({ typename, id, operation }) =>
        sameScalar(args.id, id) && (operation === "CREATED" || fold(name.replace(/_by_pk$/, "")) === fold(typename)),
    );
  }

  /** Whether the deletions move rows that the cache does not have into this page of a list. */
  shiftsPage({ args }: Call, items: Identified[]): boolean {
    if (Number(args?.offset) > 0) {
      const types = new Set(items.map((item) => item.typename));
      return [...this.deleted.values()].some(({ typename }) => types.has(typename));
    }
    // A distinct row stands for others, of which one takes its place.
    const limit = args && !(args.distinctOn ?? args.distinct_on) ? Number(args.limit ?? defaultLimit) : 0;
    return items.length >= limit && items.some((item) => this.isDeleted(item));
  }

  /** Mutations that overlap may answer out of order, so neither is believed where they disagree. */
  doubtConflictsWith(other: Changes): void {
    const comparable = (value: unknown): unknown =>
      mapLeaves(value, (leaf) =>
        leaf instanceof State
          ? identity(leaf) || [...leaf.fields].map(([name, inner]) => [name, comparable(inner)])
          : leaf,
      );
    for (const [key, { fields }] of this.entities) {
      const theirs = other.entities.get(key)?.fields;
      const differs = [...fields].some(
        ([name, value]) => theirs?.has(name) && !equal(comparable(value), comparable(theirs.get(name))),
      );
      if (differs || other.deleted.has(key)) this.#doubted.add(key);
    }
  }

  /** Keeps what a mutation has written where these differ, so that it does not go back to an older state meanwhile. */
  yieldTo(other: Changes): void {
    this.doubtConflictsWith(other);
    for (const key of this.#doubted) {
      const fields = this.entities.get(key)?.fields;
      for (const [name, value] of other.entities.get(key)?.fields ?? []) fields?.set(name, value);
    }
  }

  #read(cascade: unknown): void {
    if (!isObject(cascade)) throw new TypeError("not a cascade");
    const { updated, deleted, invalidations, metadata, ...unknown } = cascade;
    const { truncated, jsonFields } = isObject(metadata) ? metadata : ({} as Json);
    if (truncated || Object.keys(unknown).length > 0) this.hints.push(everything);
    this.#jsonFields = section(jsonFields);
    for (const hint of section(invalidations)) this.hints.push(readHint(hint));

    for (const entry of section(deleted).map(readEntry)) {
      this.deleted.set(identity(entry), entry);
      this.#changedTypes.add(entry.typename);
      this.#deletedTypes.add(entry.typename);
    }
    const entries = section(updated).map(readEntry);
    for (const entry of entries) {
      const operation = entry.operation === "CREATED" ? "CREATED" : "UPDATED";
      this.#entries.push({ ...entry, operation });
      if (operation === "UPDATED") this.#changedTypes.add(entry.typename);
      if (isObject(entry.entity)) this.#fold(entry, entry.entity);
      else this.#doubted.add(identity(entry));
    }
    // A nested object may be a stored copy that is out of date, so an entity's own entry has the last word.
    for (const entry of entries) if (isObject(entry.entity)) this.#fold(entry, entry.entity, "", false);
  }

  #fold(object: Identified, data: Json, owner = "", intoEntities = true): State {
    const key = identity(object);
    const state = this.entities.get(key) ?? new State(object.typename, object.id);
    if (this.isDeleted(object) || (owner && key && !intoEntities)) return state;
    if (key) this.entities.set(key, state);

    const isDeleted = (value: unknown) => value instanceof State && this.isDeleted(value);
    const nested = (leaf: unknown) =>
      isObject(leaf) && typeof leaf.__typename === "string"
        ? this.#fold({ typename: leaf.__typename, id: asId(leaf.id) }, leaf, key || owner, intoEntities)
        : leaf;
    // All are read before any is set, so that an entity wins over a copy of itself nested inside it.
    const values = Object.entries(data)
      .filter(([name]) => /^(?!__)[A-Za-z_]\w*$/.test(name))
      .map(
        ([name, value]) =>
          [name, this.#jsonFields.includes(`${object.typename}.${name}`) ? value : mapLeaves(value, nested)] as const,
      );
    for (const [name, value] of values) {
      if (isDeleted(value)) this.#doubted.add(key || owner);
      else state.fields.set(name, overlay(state.fields.get(name), without(value, isDeleted)));
    }
    return state;
  }
}

export function holdsObjects(value: unknown): boolean {
  return leaves(value).some((leaf) => leaf instanceof State);
}

/** Whether a root field asked for this object by its id, so that it gives null once the object is deleted. */
export function asksById({ name, args }: Call, { id }: Identified): boolean {
  if (name === "node" && args?.nodeId !== undefined) return true;
  return args?.id !== undefined && sameScalar(args.id, id);
}

/** A later state of a value object may also hold only some of its fields. */
function overlay(earlier: unknown, later: unknown): unknown {
  if (earlier instanceof State && later instanceof State && !identity(earlier) && !identity(later)) {
    for (const [name, value] of earlier.fields)
      later.fields.set(name, later.fields.has(name) ? overlay(value, later.fields.get(name)) : value);
  }
  return later;
}

function section(value: unknown): unknown[] {
  if (value != null && !isList(value)) throw new TypeError("not a list");
  return value ?? [];
}

function readEntry(entry: unknown): Identified & { operation: unknown; entity: unknown } {
  const id = isObject(entry) ? asId(entry.id) : undefined;
  if (!isObject(entry) || typeof entry.__typename !== "string" || id === undefined) throw new TypeError("not an entry");
  return { typename: entry.__typename, id, operation: entry.operation, entity: entry.entity };
}
