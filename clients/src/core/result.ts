import { asksById, holdsObjects, identity, ObjectState, type Changes, type Identified } from "./changes.js";
import { strategyFor, strongest, type Strategy } from "./hints.js";
import type { Lookup } from "./lookup.js";
import { valueFor } from "./path.js";
import { eachObject, identify, merged, surelyApplies, takesArguments, type Selection } from "./selection.js";
import { equal, isList, isObject, leafAt, leaves, mapLeaves, own, without, type Json } from "./values.js";

export interface Patched {
  /** The patched result. It shares its unchanged parts with the original, and is the original if nothing changed. */
  data: unknown;
  /** How to invalidate the query, if patching could not bring it up to date. */
  strategy: Strategy | undefined;
}

/** Applies changes to the result of one query. */
export function patchResult(selections: Selection[], data: unknown, changes: Changes): Patched {
  const patcher = new Patcher(changes);
  const patched = isObject(data) ? patcher.root(selections, data) : data;
  const strategies = new Set([strategyFor(changes.hints, selections)]);
  if (patcher.stale) strategies.add("INVALIDATE");
  eachObject(selections, data, ({ typename }, fields) => strategies.add(strategyFor(changes.hints, fields, typename)));
  return { data: patched, strategy: strongest([...strategies]) };
}

/** Whether the changes would alter or invalidate a query's result. */
export function outdates(changes: Changes, selections: Selection[], data: unknown): boolean {
  const patched = patchResult(selections, data, changes);
  return patched.data !== data || patched.strategy !== undefined;
}

/** Records in a lookup everything on which `patchResult` depends for one result. */
export function indexResult<Entry>(lookup: Lookup<Entry>, entry: Entry, selections: Selection[], data: unknown): void {
  for (const field of selections) {
    lookup.addField(entry, field);
    if (isObject(data) && own(data, field.key) === null) lookup.addNullRoot(entry);
  }
  eachObject(selections, data, (object, fields, holder) => {
    lookup.addObject(entry, object);
    lookup.addItem(entry, holder, object.typename);
    for (const field of fields) lookup.addField(entry, field, object.typename);
  });
}

class Patcher {
  stale = false;

  constructor(private readonly changes: Changes) {}

  root(selections: Selection[], data: Json): Json {
    return this.#fields(merged(selections), data, (field, cached) => {
      if (cached === null && this.changes.mayNowFind(field)) this.stale = true;
      return this.#patchCached(field, cached, true);
    });
  }

  #fields(fields: Selection[], object: Json, patch: (field: Selection, cached: unknown) => unknown): Json {
    let result = object;
    for (const field of fields) {
      const cached = own(object, field.key);
      const value = patch(field, cached);
      if (value !== undefined && !equal(value, cached)) result = { ...result, [field.key]: value };
    }
    return result;
  }

  /** Patches the objects inside a cached value that the changes do not replace. */
  #patchCached(field: Selection, cached: unknown, atRoot = false): unknown {
    if (!field.children) return cached;
    const objects = leaves(cached)
      .filter(isObject)
      .map((object) => identify(field, object));
    const isDeletedFrom = (from: Selection, item: unknown) =>
      isObject(item) && this.changes.isDeleted(identify(from, item));
    const isDeleted = (item: unknown) => isDeletedFrom(field, item);
    if (isList(cached) && this.changes.shiftsPage(field, objects)) this.stale = true;
    if (isDeleted(cached)) {
      if (atRoot && objects.some((object) => asksById(field, object))) return null;
      // The field may be non-null, so only the server knows what replaces the deleted object.
      this.stale = true;
      return cached;
    }
    const nodes = field.name === "edges" ? field.children.filter(({ name }) => name === "node") : [];
    const isDanglingEdge = (edge: unknown) =>
      isObject(edge) &&
      identify(field, edge).id === undefined &&
      nodes.some((node) => isDeletedFrom(node, own(edge, node.key)));
    const left = without(cached, (item) => isDeleted(item) || isDanglingEdge(item));
    return mapLeaves(left, (item) => {
      if (!isObject(item)) return item;
      const object = identify(field, item);
      return this.#object(field, object, item, this.changes.entities.get(identity(object)));
    });
  }

  /**
   * Applies a selection to a new value. Returns undefined if a selected field is in neither the value nor the cache.
   */
  #selectFrom(field: Selection, cached: unknown, given: unknown): unknown {
    if (!field.children) return given;
    const known = new Map(
      leaves(cached)
        .filter(isObject)
        .map((item) => [identity(identify(field, item)), item]),
    );
    const value = mapLeaves(given, (state, path) => {
      if (!(state instanceof ObjectState)) return state === null ? null : undefined;
      const previous = leafAt(cached, path);
      if (state.id !== undefined) return this.#object(field, state, known.get(identity(state)), state);
      if (!isObject(previous)) return this.#object(field, state, undefined, state);
      // The new value has no id, so it may be a different object. Any cached field that it lacks is stale.
      const lacks = field.children?.some(({ name }) => name !== "__typename" && !state.fields.has(name));
      if (lacks) this.stale = true;
      return this.#object(field, state, previous, state);
    });
    if (!leaves(value).includes(undefined)) return value;
    this.stale = true;
    return undefined;
  }

  #object(
    { children = [] }: Selection,
    object: Identified,
    cached: Json | undefined,
    state: ObjectState | undefined,
  ): Json | undefined {
    if (this.changes.isUncertain(object)) this.stale = true;
    const applicable = children.filter((field) => surelyApplies(field, object.typename));
    const others = children.filter((field) => !surelyApplies(field, object.typename));
    const present = others.filter(
      (field) =>
        cached &&
        own(cached, field.key) !== undefined &&
        !applicable.some((s) => s.key === field.key && s.name !== field.name),
    );
    const fields = merged([...applicable, ...present]);

    const result = this.#fields(fields, cached ?? {}, (field, value) => {
      if (field.name === "__typename") return value ?? object.typename;
      if (!state?.fields.has(field.name)) return this.#patchCached(field, value);
      const whole = state.fields.get(field.name);
      const given = takesArguments(field) && holdsObjects(whole) ? undefined : valueFor(field.args, whole);
      if (given !== undefined) return this.#selectFrom(field, value, given);
      this.stale = true;
      return this.#patchCached(field, value);
    });
    if (cached) return result;
    return others.length === 0 && fields.every((field) => Object.hasOwn(result, field.key)) ? result : undefined;
  }
}
