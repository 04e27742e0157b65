import { asksById, holdsObjects, identity, ObjectState, type Changes } from "./changes.js";
import type { Coordinator } from "./coordinator.js";
import { CachedObject, objectsIn, reachableFrom, setValue, type CachedField, type Graph } from "./graph.js";
import { coversEverything, mayMatch, strategyFor } from "./hints.js";
import { valueFor } from "./path.js";
import { surelyApplies, takesArguments, type Selection } from "./selection.js";
import { equal, isList, leafAt, leaves, mapLeaves, without } from "./values.js";

export interface Watched {
  selections: Selection[];
}

/**
 * Records in a graph the edits that the changes require, and returns the watched queries to refetch.
 *
 * A stale field that a watched query selects stays in the cache, and is shown until the refetch replaces it. Every
 * other stale field is evicted, so that no later query reads it.
 */
export function reconcile<W extends Watched>(
  graph: Graph,
  changes: Changes,
  watched: W[],
  coordinator: Coordinator,
): W[] {
  for (const { selections } of watched) coordinator.recordLocalFields(selections);
  graph.readAffected(changes);
  const reconciler = new Reconciler(graph, changes, coordinator.serverFields, coordinator.localFields);
  if (changes.evictsStaleFields) for (const field of coordinator.staleFields.drain(graph)) reconciler.evict(field);
  reconciler.writeEntities();
  reconciler.updateReferences();
  reconciler.applyHints();
  reconciler.markEmbeddedStale();
  const outdated = watched.filter(({ selections }) => reconciler.needsRefetch(selections));
  const kept = reconciler.evictUnwatched();
  if (kept.size > 0) coordinator.staleFields.add(graph, kept);
  return outdated;
}

class Reconciler {
  readonly #entities: Map<string, CachedObject>;
  readonly #stale = new Set<CachedField>();
  readonly #shown = new Set<CachedField>();
  /** The fields that now refer to different objects, which may lack fields that a query selects. */
  readonly #relinked = new Set<CachedField>();

  constructor(
    private readonly graph: Graph,
    private readonly changes: Changes,
    private readonly serverFields: Set<string>,
    private readonly localFields: Set<string>,
  ) {
    this.#entities = graph.entities();
  }

  writeEntities(): void {
    for (const state of this.changes.entities.values()) this.#write(this.#entity(state), state);
  }

  updateReferences(): void {
    for (const object of this.graph.objects) {
      if (this.changes.isDeleted(object)) continue;
      if (object.id !== undefined && this.changes.isUncertain(object)) this.#markStale(object);
      for (const field of object.fields.values()) this.#updateReference(field, object === this.graph.root);
    }
  }

  applyHints(): void {
    const { hints } = this.changes;
    const { root, objects } = this.graph;
    const covered: CachedField[] = [];
    const removed: CachedField[] = [];
    for (const object of objects) {
      for (const field of object.fields.values()) {
        if (object === root && this.localFields.has(field.name) && !this.serverFields.has(field.name)) continue;
        const strategy = strategyFor(hints, [field], object === root ? undefined : object.typename);
        if (strategy) covered.push(field);
        if (strategy === "REMOVE") removed.push(field);
      }
    }

    // A hint may mean that the entities in a result changed too, so their fields also become stale. Otherwise the old
    // values would be read again as soon as a query that selects other fields restored the root field.
    for (const field of covered) this.#stale.add(field);
    if (hints.some(coversEverything)) for (const object of objects) this.#markStale(object);
    for (const field of this.graph.reachableOnlyFrom(covered).flatMap((object) => this.#serverFieldsOf(object))) {
      if (field.edit !== "write") this.#stale.add(field);
    }
    const belowRemoved = this.graph.reachableOnlyFrom(removed).flatMap((object) => this.#serverFieldsOf(object));
    for (const field of [...removed, ...belowRemoved]) this.evict(field);
  }

  /** Marks as stale the fields of objects without ids inside a stale field, since a response may replace only some. */
  markEmbeddedStale(): void {
    // The loop also visits the fields that it adds to the set.
    for (const field of this.#stale) {
      for (const part of objectsIn(field.value)) {
        if (part.id !== undefined) continue;
        for (const inner of part.fields.values()) this.#stale.add(inner);
      }
    }
  }

  needsRefetch(selections: Selection[]): boolean {
    const showsStaleData = this.#visitQuery(this.graph.root, selections, false);
    return showsStaleData || strategyFor(this.changes.hints, selections) !== undefined;
  }

  /** Evicts the stale fields that no watched query shows, and returns those that stay. */
  evictUnwatched(): Set<CachedField> {
    for (const field of this.#stale) if (!this.#shown.has(field)) field.edit = "evict";
    return new Set([...this.#stale].filter((field) => field.edit !== "evict"));
  }

  evict(field: CachedField): void {
    this.#stale.add(field);
    field.edit = "evict";
  }

  #entity(state: ObjectState): CachedObject {
    let object = this.#entities.get(identity(state));
    if (!object) {
      object = this.#create(state);
      object.fields.set("id", { owner: object, name: "id", args: {}, value: state.id, linked: false, edit: "write" });
      this.#entities.set(identity(state), object);
    }
    return object;
  }

  #create({ typename, id }: ObjectState): CachedObject {
    const object = new CachedObject(typename, id);
    this.graph.objects.add(object);
    return object;
  }

  #write(object: CachedObject, state: ObjectState): void {
    for (const [name, given] of state.fields) {
      for (const [key, other] of object.fields) {
        if (other.name === name && (key !== name || takesArguments(other))) this.#writeWithArguments(other, given);
      }
      const field = object.fields.get(name) ?? { owner: object, name, args: {}, value: undefined };
      if (takesArguments(field)) continue;
      object.fields.set(name, field);
      this.serverFields.add(name);
      if (holdsObjects(given)) field.linked = true;
      else if (leaves(given).some((leaf) => leaf !== null)) field.linked = false;

      const value = mapLeaves(given, (leaf, path) => {
        if (!(leaf instanceof ObjectState)) return leaf;
        return leaf.id === undefined ? this.#valueObject(leaf, field, leafAt(field.value, path)) : this.#entity(leaf);
      });
      if (!equal(value, field.value)) this.#relinked.add(field);
      setValue(field, value);
      field.edit = "write";
    }
  }

  /**
   * Writes a field that is cached with arguments, or marks it stale if its value cannot be computed. That includes a
   * field whose arguments the cache left out of its key.
   */
  #writeWithArguments(field: CachedField, whole: unknown): void {
    const value = holdsObjects(whole) ? undefined : valueFor(field.args, whole);
    if (value === undefined) {
      this.#stale.add(field);
      return;
    }
    setValue(field, value);
    field.linked = false;
    field.edit = "write";
  }

  #valueObject(state: ObjectState, holder: CachedField, previous: unknown): CachedObject {
    const cached = previous instanceof CachedObject && previous.typename === state.typename ? previous : undefined;
    // The new value has no id, so it may be a different object. Any cached data that it does not replace is stale.
    if (cached && cached.id !== undefined) {
      this.#stale.add(holder);
      return cached;
    }
    const object = cached ?? this.#create(state);
    for (const field of object.fields.values()) if (!state.fields.has(field.name)) this.#stale.add(field);
    this.#write(object, state);
    return object;
  }

  #updateReference(field: CachedField, atRoot: boolean): void {
    const { changes } = this;
    const children = objectsIn(field.value);
    if (atRoot && field.value === null && changes.mayNowFind(field)) this.#stale.add(field);
    if (isList(field.value) && changes.shiftsPage(field, children)) this.#stale.add(field);
    for (const child of children.filter((object) => changes.isUncertain(object))) {
      this.#stale.add(field);
      this.#markStale(child);
    }

    const dangling = field.name === "edges" ? children.filter((edge) => this.#isDanglingEdge(edge)) : [];
    if (dangling.length > 0 && isList(field.value)) {
      const edges = without(field.value, (item) => dangling.some((edge) => edge === item));
      setValue(field, edges);
      field.edit = "write";
      // An edge is stored under its index, so the next response would be merged with its leftover fields.
      for (const inner of dangling.flatMap((edge) => [...edge.fields.values()])) this.evict(inner);
    }

    const deleted = children.find((child) => changes.isDeleted(child));
    if (!deleted) return;
    // The field may be non-null, so only the server knows what replaces a single deleted object.
    if (!isList(field.value) && !(atRoot && asksById(field, deleted))) return this.evict(field);
    const isDeleted = (item: unknown) => item instanceof CachedObject && changes.isDeleted(item);
    setValue(field, isList(field.value) ? without(field.value, isDeleted) : null);
    field.edit = "write";
  }

  #isDanglingEdge({ id, fields }: CachedObject): boolean {
    return id === undefined && objectsIn(fields.get("node")?.value).some((node) => this.changes.isDeleted(node));
  }

  /** Returns an object's fields that come from the server, except for its ids. Local state is excluded. */
  #serverFieldsOf(object: CachedObject): CachedField[] {
    return [...object.fields.values()].filter(
      ({ name }) => name !== "id" && name !== "nodeId" && this.serverFields.has(name),
    );
  }

  #markStale(object: CachedObject): void {
    if (object !== this.graph.root) for (const field of this.#serverFieldsOf(object)) this.#stale.add(field);
  }

  /** Records the fields that a query shows, and returns whether any of them is stale or newly missing. */
  #visitQuery(object: CachedObject, selections: Selection[], relinked: boolean): boolean {
    const typename = object === this.graph.root ? undefined : object.typename;
    let outdated = false;
    for (const selection of selections) {
      const { name, children, local } = selection;
      if (name === "__typename") continue;
      if (object === this.graph.root) this.graph.readRootField(selection);
      const fields = [...object.fields.values()].filter((field) => mayMatch(field, selection));
      if (fields.length === 0 && surelyApplies(selection, object.typename)) {
        if ((relinked && !local) || strategyFor(this.changes.hints, [selection], typename)) outdated = true;
      }
      for (const field of fields) {
        this.#shown.add(field);
        field.linked ??= children !== undefined;
        if (this.#stale.has(field)) outdated = true;
        if (!children) {
          // A JSON scalar may have been mistaken for objects. The query shows all of it, so none of its keys may be
          // evicted.
          for (const part of reachableFrom([field])) for (const inner of part.fields.values()) this.#shown.add(inner);
          continue;
        }
        for (const child of objectsIn(field.value)) {
          if (this.#visitQuery(child, children, relinked || this.#relinked.has(field))) outdated = true;
        }
      }
    }
    return outdated;
  }
}
