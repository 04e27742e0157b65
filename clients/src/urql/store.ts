import type { Cache, Data, FieldInfo, KeyingConfig, Link, Variables } from "@urql/exchange-graphcache";
import type { Changes } from "../core/changes.js";
import { leafFragment } from "../core/fragment.js";
import { isAggregateValues } from "../core/generated.js";
import { CachedObject, keyFields, type Graph } from "../core/graph.js";
import { asId, isList, mapLeaves } from "../core/values.js";

/**
 * Wraps the application's key functions. Graphcache can write scalars only to an object that has a key, so `save` gives
 * each value object a key in `_id`, and the wrappers let that key take precedence. Aggregate values get no key, because
 * the `id` in `max { id }` identifies nothing.
 */
export function withValueKeys(keys: KeyingConfig = {}): KeyingConfig {
  const wrapped = Object.fromEntries(
    Object.entries(keys).map(([typename, keyOf]) => [
      typename,
      (data: Data) => (isValueKey(data._id) ? data._id : keyOf(data)),
    ]),
  );
  return new Proxy(wrapped, {
    get: (target, typename) => {
      if (typeof typename !== "string") return undefined;
      return target[typename] ?? (isAggregateValues(typename) ? () => null : undefined);
    },
  });
}

const valueKeyPrefix = "cascade/";

function isValueKey(id: unknown): id is string {
  return typeof id === "string" && id.startsWith(valueKeyPrefix);
}

/** Copies what can be reached from the root or from the changed entities. Graphcache cannot list the rest. */
export function load(cache: Cache, changes: Changes): Graph {
  const byKey = new Map<string, CachedObject>();
  const stored = (key: string) => {
    const object = byKey.get(key) ?? new CachedObject(asId(cache.resolve(key, "__typename")) ?? key, undefined, key);
    byKey.set(key, object);
    return object;
  };
  const root = stored("Query");
  for (const { typename, id } of [...changes.entities.values(), ...changes.deleted.values()]) {
    const key = cache.keyOfEntity({ __typename: typename, id: id ?? null });
    if (key && cache.resolve(key, "__typename")) stored(key);
  }

  const links = new Map<string, boolean>();
  // The loop also visits the objects that it adds to the map.
  for (const [key, object] of byKey) {
    for (const info of cache.inspectFields(key)) {
      const raw = cache.resolve(key, info.fieldKey);
      if (info.fieldName === "__typename" || raw === undefined) continue;
      const coordinate = `${object.typename}.${info.fieldName}`;
      if (raw !== null && !links.has(coordinate)) links.set(coordinate, isLink(cache, key, object.typename, info, raw));
      const linked = links.get(coordinate);
      const value = linked ? mapLeaves(raw, (leaf) => (typeof leaf === "string" ? stored(leaf) : null)) : raw;
      object.fields.set(info.fieldKey, { name: info.fieldName, args: info.arguments ?? {}, value, linked });
    }
    // An embedded object may have an id, but only the normalised record counts as the entity.
    if (cache.keyOfEntity(keyFields(object)) === key) object.id = asId(object.fields.get("id")?.value);
  }
  return { root, objects: new Set(byKey.values()) };
}

/**
 * Whether a field is a link. `resolve` returns links as plain strings, but only a scalar can be read without a
 * selection.
 */
function isLink(
  cache: Cache,
  key: string,
  typename: string,
  { fieldName, arguments: args }: FieldInfo,
  value: unknown,
): boolean {
  if (typeof value !== "string" && !isList(value)) return false;
  const fragment = leafFragment(typename, [fieldName], Object.keys(args ?? {}));
  return cache.readFragment<Data, Variables>(fragment, key, args ?? {})?.[fieldName] !== value;
}

/** Writes the edits in a graph to the cache. */
export function save(cache: Cache, { objects }: Graph, changes: Changes): void {
  const copies = new Map<CachedObject, string | null>();

  function write(object: CachedObject, key: string, keyData: object, whole: boolean): void {
    const scalars: Record<string, unknown> = {};
    for (const [fieldKey, { name, args = {}, edit, value, linked }] of object.fields) {
      if (!edit && !whole) continue;
      // Graphcache stores links and scalars separately, so evict a null or an empty list whose kind is unknown.
      if (edit === "evict" || linked === undefined) cache.invalidate(key, fieldKey);
      else if (!linked && fieldKey === name) scalars[name] = value;
      else if (!linked) {
        const fragment = leafFragment(object.typename, [name], Object.keys(args));
        cache.writeFragment(fragment, { ...keyData, [name]: value }, args as Variables);
      } else
        cache.link(
          key,
          fieldKey,
          mapLeaves(value, (leaf, path) => linkTo(leaf, [key, fieldKey, ...path].join("."))) as Link,
        );
    }
    const names = Object.keys(scalars);
    if (names.length > 0 || whole)
      cache.writeFragment(leafFragment(object.typename, ["__typename", ...names]), { ...keyData, ...scalars });
  }

  function linkTo(object: unknown, place: string): string | null {
    if (!(object instanceof CachedObject)) return null;
    if (object.key !== undefined && (object.id !== undefined || !isWritten(object))) return object.key;
    if (!copies.has(object)) {
      const keyData = { __typename: object.typename, _id: valueKeyPrefix + place };
      const key = cache.keyOfEntity(keyData);
      copies.set(object, key);
      if (key) write(object, key, keyData, true);
    }
    return copies.get(object) ?? null;
  }

  for (const object of objects) {
    if (object.id !== undefined) object.key ??= cache.keyOfEntity(keyFields(object)) ?? undefined;
  }
  for (const object of objects) {
    if (object.key === undefined) continue;
    if (changes.isDeleted(object)) cache.invalidate(object.key);
    else if (object.id !== undefined || !isWritten(object)) write(object, object.key, keyFields(object), false);
  }
}

/** Whether scalars were written to an object, which `cache.link` and `cache.invalidate` cannot do. */
function isWritten({ fields }: CachedObject): boolean {
  return [...fields.values()].some(({ edit, linked }) => edit === "write" && !linked);
}
