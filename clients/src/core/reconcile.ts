import { asksById, holdsObjects, identity, State, type Changes } from "./changes.js";
import { CachedObject, objectsIn, reachableFrom, type CachedField, type Graph } from "./graph.js";
import { coversEverything, strategyFor } from "./hints.js";
import { surelyApplies, takesArguments, type Selection } from "./selection.js";
import { equal, isList, leafAt, leaves, mapLeaves, without } from "./values.js";

export interface Watched {
  selections: Selection[];
}

/**
 * Notes in a graph the edits that the changes call for, and returns the watched queries to fetch again.
 *
 * A stale field that one of those selects stays, to be shown until the answer replaces it. Any other is evicted, so
 * that no later query is served from it. `served` names the fields that come from the server, unlike local state.
 */
export function reconcile<W extends Watched>(graph: Graph, changes: Changes, watched: W[], served: Set<string>): W[] {
  const reconciler = new Reconciler(graph, changes, served);
  reconciler.writeEntities();
  reconciler.followReferences();
  reconciler.followHints();
  const outdated = watched.filter(({ selections }) => reconciler.needsRefetch(selections));
  reconciler.evictUnwatched();
  return outdated;
}

class Reconciler {
  readonly #entities = new Map<string, CachedObject>();
  readonly #stale = new Set<CachedField>();
  readonly #shown = new Set<CachedField>();
  /** Fields that lead to other objects than before, which may lack what a query selects. */
  readonly #moved = new Set<CachedField>();

  constructor(
    private readonly graph: Graph,
    private readonly changes: Changes,
    private readonly served: Set<string>,
  ) {
    for (const object of graph.objects) if (object.id !== undefined) this.#entities.set(identity(object), object);
  }

  writeEntities(): void {
    for (const state of this.changes.entities.values()) this.#write(this.#entity(state), state);
  }

  followReferences(): void {
    for (const object of this.graph.objects) {
      if (this.changes.isDeleted(object)) continue;
      if (object.id !== undefined && this.changes.isUncertain(object)) this.#doubt(object);
      for (const field of object.fields.values()) this.#follow(field, object === this.graph.root);
    }
  }

  followHints(): void {
    const { hints } = this.changes;
    const { root, objects } = this.graph;
    const roots = [...root.fields.values()];
    const covered = roots.filter((field) => strategyFor(hints, [field]));
    const removed = covered.filter((field) => strategyFor(hints, [field]) === "REMOVE");
    const onlyUnder = (fields: CachedField[]) => {
      if (fields.length === 0) return [];
      const elsewhere = reachableFrom(roots.filter((field) => !fields.includes(field)));
      return [...reachableFrom(fields)].filter((object) => !elsewhere.has(object));
    };

    // A hint may stand for changes to the entities in a result. Left alone, their old fields would come back into
    // use as soon as a query that selects other fields restored the root field.
    for (const field of covered) this.#stale.add(field);
    if (hints.some(coversEverything)) for (const object of objects) this.#doubt(object);
    for (const field of onlyUnder(covered).flatMap((object) => this.#servedFields(object))) {
      if (field.edit !== "write") this.#stale.add(field);
    }
    for (const field of [...removed, ...onlyUnder(removed).flatMap((object) => this.#servedFields(object))])
      this.#evict(field);
  }

  needsRefetch(selections: Selection[]): boolean {
    return this.#read(this.graph.root, selections, false) || strategyFor(this.changes.hints, selections) !== undefined;
  }

  evictUnwatched(): void {
    for (const field of this.#stale) if (!this.#shown.has(field)) field.edit = "evict";
  }

  #entity(state: State): CachedObject {
    let object = this.#entities.get(identity(state));
    if (!object) {
      object = this.#create(state);
      object.fields.set("id", { name: "id", args: {}, value: state.id, linked: false, edit: "write" });
      this.#entities.set(identity(state), object);
    }
    return object;
  }

  #create({ typename, id }: State): CachedObject {
    const object = new CachedObject(typename, id);
    this.graph.objects.add(object);
    return object;
  }

  #write(object: CachedObject, state: State): void {
    for (const [name, given] of state.fields) {
      const field = object.fields.get(name) ?? { name, args: {}, value: undefined };
      // The cache may have left arguments out of its key, so the value may or may not belong there.
      if (takesArguments(field)) {
        this.#stale.add(field);
        continue;
      }
      object.fields.set(name, field);
      this.served.add(name);
      if (holdsObjects(given)) field.linked = true;
      else if (leaves(given).some((leaf) => leaf !== null)) field.linked = false;

      const value = mapLeaves(given, (leaf, path) => {
        if (!(leaf instanceof State)) return leaf;
        return leaf.id === undefined ? this.#valueObject(leaf, field, leafAt(field.value, path)) : this.#entity(leaf);
      });
      if (!equal(value, field.value)) this.#moved.add(field);
      field.value = value;
      field.edit = "write";
    }
  }

  #valueObject(state: State, holder: CachedField, there: unknown): CachedObject {
    const cached = there instanceof CachedObject && there.typename === state.typename ? there : undefined;
    // Without an id it may be another object altogether, so whatever the cache knows beyond it is in doubt.
    if (cached && cached.id !== undefined) {
      this.#stale.add(holder);
      return cached;
    }
    const object = cached ?? this.#create(state);
    for (const field of object.fields.values()) if (!state.fields.has(field.name)) this.#stale.add(field);
    this.#write(object, state);
    return object;
  }

  #follow(field: CachedField, atRoot: boolean): void {
    const { changes } = this;
    const children = objectsIn(field.value);
    if (atRoot && field.value === null && changes.mayNowFind(field)) this.#stale.add(field);
    if (isList(field.value) && changes.shiftsPage(field, children, atRoot)) this.#stale.add(field);
    for (const child of children.filter((object) => changes.isUncertain(object))) {
      this.#stale.add(field);
      this.#doubt(child);
    }

    const deleted = children.find((child) => changes.isDeleted(child));
    if (!deleted) return;
    // The field may be non-null, so only the server can say what takes the place of a single object.
    if (!isList(field.value) && !(atRoot && asksById(field, deleted))) return this.#evict(field);
    field.value = isList(field.value)
      ? without(field.value, (item) => item instanceof CachedObject && changes.isDeleted(item))
      : null;
    field.edit = "write";
  }

  #servedFields(object: CachedObject): CachedField[] {
    return [...object.fields.values()].filter(({ name }) => name !== "id" && this.served.has(name));
  }

  #doubt(object: CachedObject): void {
    if (object !== this.graph.root) for (const field of this.#servedFields(object)) this.#stale.add(field);
  }

  #evict(field: CachedField): void {
    this.#stale.add(field);
    field.edit = "evict";
  }

  /** Visits all that a query shows, and tells whether any of it is stale or newly missing. */
  #read(object: CachedObject, selections: Selection[], moved: boolean): boolean {
    let outdated = false;
    for (const selection of selections) {
      const { name, args, children, local } = selection;
      if (name === "__typename") continue;
      const fields = [...object.fields.values()].filter(
        (field) => field.name === name && (!field.args || equal(field.args, args)),
      );
      if (fields.length === 0 && moved && !local && surelyApplies(selection, object.typename)) outdated = true;
      for (const field of fields) {
        this.#shown.add(field);
        field.linked ??= children !== undefined;
        if (this.#stale.has(field)) outdated = true;
        if (!children) {
          // A JSON scalar may have been taken for objects. It is shown whole, and must not lose keys.
          for (const part of reachableFrom([field])) for (const inner of part.fields.values()) this.#shown.add(inner);
          continue;
        }
        for (const child of objectsIn(field.value)) {
          if (this.#read(child, children, moved || this.#moved.has(field))) outdated = true;
        }
      }
    }
    return outdated;
  }
}
