import { asksById, identity, State, type Changes, type Identified } from "./changes.js";
import { strategyFor, type Strategy } from "./hints.js";
import { surelyApplies, takesArguments, type Selection } from "./selection.js";
import { asId, equal, isList, isObject, leafAt, leaves, mapLeaves, own, without, type Json } from "./values.js";

export interface Patched {
  /** Shares all that did not change with the original, and is the original if nothing did. */
  data: unknown;
  /** Set when patching was not enough. */
  strategy: Strategy | undefined;
}

/** Applies changes to the result of one query. */
export function patchResult(selections: Selection[], data: unknown, changes: Changes): Patched {
  const patcher = new Patcher(changes);
  const patched = isObject(data) ? patcher.root(selections, data) : data;
  return {
    data: patched,
    strategy: strategyFor(changes.hints, selections) ?? (patcher.stale ? "INVALIDATE" : undefined),
  };
}

export function outdates(changes: Changes, selections: Selection[], data: unknown): boolean {
  const patched = patchResult(selections, data, changes);
  return patched.data !== data || patched.strategy !== undefined;
}

class Patcher {
  stale = false;

  constructor(private readonly changes: Changes) {}

  root(selections: Selection[], data: Json): Json {
    return this.#fields(merged(selections), data, (field, cached) => {
      if (cached === null && this.changes.mayNowFind(field)) this.stale = true;
      return this.#kept(field, cached, true);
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

  /** Patches inside a value that the changes do not replace. */
  #kept(field: Selection, cached: unknown, atRoot = false): unknown {
    if (!field.children) return cached;
    const objects = leaves(cached)
      .filter(isObject)
      .map((object) => identify(field, object));
    const isDeleted = (item: unknown) => isObject(item) && this.changes.isDeleted(identify(field, item));
    if (isList(cached) && this.changes.shiftsPage(field, objects, atRoot)) this.stale = true;
    if (isDeleted(cached)) {
      if (atRoot && objects.some((object) => asksById(field, object))) return null;
      // The field may be non-null, so only the server can say what takes its place.
      this.stale = true;
      return cached;
    }
    return mapLeaves(without(cached, isDeleted), (item) => {
      if (!isObject(item)) return item;
      const object = identify(field, item);
      return this.#object(field, object, item, this.changes.entities.get(identity(object)));
    });
  }

  /** Selects from a new value. It is undefined if that lacks a field which the cache lacks too. */
  #replaced(field: Selection, cached: unknown, given: unknown): unknown {
    if (!field.children) return given;
    const known = new Map(
      leaves(cached)
        .filter(isObject)
        .map((item) => [identity(identify(field, item)), item]),
    );
    const value = mapLeaves(given, (state, path) => {
      if (!(state instanceof State)) return state === null ? null : undefined;
      const there = leafAt(cached, path);
      if (state.id !== undefined) return this.#object(field, state, known.get(identity(state)), state);
      if (!isObject(there)) return this.#object(field, state, undefined, state);
      // Without an id it may be another object altogether, so the cached fields that it lacks are in doubt.
      const lacks = field.children?.some(({ name }) => name !== "__typename" && !state.fields.has(name));
      if (lacks) this.stale = true;
      return this.#object(field, state, there, state);
    });
    if (!leaves(value).includes(undefined)) return value;
    this.stale = true;
    return undefined;
  }

  #object(
    { children = [] }: Selection,
    object: Identified,
    cached: Json | undefined,
    state: State | undefined,
  ): Json | undefined {
    if (this.changes.isUncertain(object)) this.stale = true;
    const sure = children.filter((field) => surelyApplies(field, object.typename));
    const others = children.filter((field) => !surelyApplies(field, object.typename));
    const present = others.filter(
      (field) =>
        cached &&
        own(cached, field.key) !== undefined &&
        !sure.some((s) => s.key === field.key && s.name !== field.name),
    );
    const fields = merged([...sure, ...present]);

    const result = this.#fields(fields, cached ?? {}, (field, value) => {
      if (field.name === "__typename") return value ?? object.typename;
      if (takesArguments(field) || !state?.fields.has(field.name)) return this.#kept(field, value);
      return this.#replaced(field, value, state.fields.get(field.name));
    });
    if (cached) return result;
    return others.length === 0 && fields.every((field) => Object.hasOwn(result, field.key)) ? result : undefined;
  }
}

function identify({ children = [], type }: Selection, object: Json): Identified {
  const read = (name: string) =>
    children
      .filter((field) => field.name === name)
      .map((field) => own(object, field.key))
      .find((value) => value !== undefined);
  return { typename: asId(read("__typename") ?? object.__typename) ?? type ?? "", id: asId(read("id")) };
}

/** Joins the fields that share a response key. */
function merged(selections: Selection[]): Selection[] {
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
