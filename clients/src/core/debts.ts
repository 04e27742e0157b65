import { identity } from "./changes.js";
import { objectsIn, type CachedField, type CachedObject, type Graph } from "./graph.js";
import { mayBe, type Call } from "./hints.js";
import { identify, merged, type Selection } from "./selection.js";
import { isObject, leaves, own, type Json } from "./values.js";

/** The fields that lead from an entity, through objects without ids, to one field. */
type Path = Call[];

/**
 * The stale fields of entities that were left in a cache, to be shown until a refetch replaces them. The answer may no
 * longer lead to the entity, and what it leaves behind must not be served to other queries.
 */
export class Debts {
  readonly #paths = new Map<string, Path[]>();

  get outstanding(): boolean {
    return this.#paths.size > 0;
  }

  add(graph: Graph, fields: Set<CachedField>): void {
    for (const [key, path, field] of places(graph)) {
      if (fields.has(field) && !this.#has(key, path)) this.#paths.set(key, [...(this.#paths.get(key) ?? []), path]);
    }
  }

  /** Forgets the fields that a query's answer has brought. */
  pay(selections: Selection[], data: unknown): void {
    if (this.outstanding && isObject(data)) this.#pay(selections, data, "", []);
  }

  /** Forgets them all, and returns the fields that are still stale. */
  collect(graph: Graph): CachedField[] {
    const owed = [...places(graph)].filter(([key, path]) => this.#has(key, path));
    this.#paths.clear();
    return owed.map(([, , field]) => field);
  }

  #has(key: string, path: Path): boolean {
    return this.#paths.get(key)?.some((owed) => owed.length === path.length && startsWith(owed, path)) ?? false;
  }

  #pay(selections: Selection[], data: Json, key: string, above: Path): void {
    for (const field of merged(selections)) {
      const value = own(data, field.key);
      if (value === undefined) continue;
      const path = [...above, field];
      const objects = field.children ? leaves(value).filter(isObject) : [];
      // A value without objects replaces all that was inside the old one.
      const isPaid = (owed: Path) => startsWith(owed, path) && (objects.length === 0 || owed.length === path.length);
      const left = this.#paths.get(key)?.filter((owed) => !isPaid(owed));
      if (left?.length) this.#paths.set(key, left);
      else this.#paths.delete(key);
      for (const object of objects) {
        const entity = identity(identify(field, object));
        this.#pay(field.children ?? [], object, entity || key, entity ? [] : path);
      }
    }
  }
}

function startsWith(owed: Path, path: Path): boolean {
  return path.every((call, i) => owed[i] && mayBe(owed[i], call));
}

function* places({ objects }: Graph): Generator<[string, Path, CachedField]> {
  function* inside(key: string, object: CachedObject, above: Path): Generator<[string, Path, CachedField]> {
    for (const field of object.fields.values()) {
      const path = [...above, { name: field.name, args: field.args }];
      yield [key, path, field];
      for (const child of objectsIn(field.value)) {
        if (child.id !== undefined || open.has(child)) continue;
        open.add(child);
        yield* inside(key, child, path);
        open.delete(child);
      }
    }
  }
  // An application's own keys can make a cycle of objects without ids.
  const open = new Set<CachedObject>();
  for (const object of objects) if (object.id !== undefined) yield* inside(identity(object), object, []);
}
