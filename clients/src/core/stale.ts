import { identity } from "./changes.js";
import { objectsIn, type CachedField, type CachedObject, type Graph } from "./graph.js";
import { mayMatch, type FieldCall } from "./hints.js";
import { identify, merged, type Selection } from "./selection.js";
import { isObject, leaves, own, type Json } from "./values.js";

/** The fields that lead from an entity to one field, passing only through objects without ids. */
type Path = FieldCall[];

/**
 * Tracks the stale fields that stay in a cache so that they can be shown until a refetch replaces them. The refetched
 * result may no longer include the entity, and its stale fields must then be evicted before another query reads them.
 */
export class StaleFields {
  /** The paths of the stale fields, by the identity of their entity. */
  readonly #paths = new Map<string, Path[]>();

  get size(): number {
    return this.#paths.size;
  }

  add(graph: Graph, fields: Set<CachedField>): void {
    for (const [key, path, field] of entityFields(graph)) {
      if (fields.has(field) && !this.#has(key, path)) this.#paths.set(key, [...(this.#paths.get(key) ?? []), path]);
    }
  }

  /** Stops tracking the fields that a query's response has replaced. */
  markFresh(selections: Selection[], data: unknown): void {
    if (this.size > 0 && isObject(data)) this.#markFresh(selections, data, "", []);
  }

  /** Returns the fields that are still stale, and stops tracking them. */
  drain(graph: Graph): CachedField[] {
    for (const key of this.#paths.keys()) graph.readEntity(key);
    const stale = [...entityFields(graph)].filter(([key, path]) => this.#has(key, path));
    this.#paths.clear();
    return stale.map(([, , field]) => field);
  }

  #has(key: string, path: Path): boolean {
    return this.#paths.get(key)?.some((stale) => stale.length === path.length && startsWith(stale, path)) ?? false;
  }

  #markFresh(selections: Selection[], data: Json, key: string, parentPath: Path): void {
    for (const field of merged(selections)) {
      const value = own(data, field.key);
      if (value === undefined) continue;
      const path = [...parentPath, field];
      const objects = field.children ? leaves(value).filter(isObject) : [];
      // A value that has no objects, such as null, also replaces every field nested in the old value.
      const isReplaced = (stale: Path) =>
        startsWith(stale, path) && (objects.length === 0 || stale.length === path.length);
      const remaining = this.#paths.get(key)?.filter((stale) => !isReplaced(stale));
      if (remaining?.length) this.#paths.set(key, remaining);
      else this.#paths.delete(key);
      for (const object of objects) {
        const entity = identity(identify(field, object));
        this.#markFresh(field.children ?? [], object, entity || key, entity ? [] : path);
      }
    }
  }
}

function startsWith(stale: Path, path: Path): boolean {
  return path.every((call, i) => stale[i] && mayMatch(stale[i], call));
}

/** Yields the fields of each entity that was read, and of the objects without ids inside it, with its identity. */
function* entityFields({ objects }: Graph): Generator<[string, Path, CachedField]> {
  function* inside(key: string, object: CachedObject, parentPath: Path): Generator<[string, Path, CachedField]> {
    for (const field of object.fields.values()) {
      const path = [...parentPath, { name: field.name, args: field.args }];
      yield [key, path, field];
      for (const child of objectsIn(field.value)) {
        if (child.id !== undefined || ancestors.has(child)) continue;
        ancestors.add(child);
        yield* inside(key, child, path);
        ancestors.delete(child);
      }
    }
  }
  // With an application's custom cache keys, objects without ids can form a cycle.
  const ancestors = new Set<CachedObject>();
  for (const object of objects) if (object.id !== undefined) yield* inside(identity(object), object, []);
}
