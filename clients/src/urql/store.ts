import type { Cache, Data, FieldInfo, KeyingConfig, Link, Variables } from "@urql/exchange-graphcache";
import type { Changes } from "../core/changes.js";
import { leafFragment } from "../core/fragment.js";
import { isAggregateValues } from "../core/generated.js";
import { CachedObject, keyFields, type Graph, type Source, type StoredRecord } from "../core/graph.js";
import { asId, isList, mapLeaves, type Json } from "../core/values.js";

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

export const rootKey = "Query";

/** Reads the cache with its layers, as an updater sees it. */
export function sourceOf(cache: Cache, keyOf: Cache["keyOfEntity"]): Source {
  const infos = new Map<string, FieldInfo>();
  const links = new Map<string, boolean>();

  function isLinked(key: string, typename: string, info: FieldInfo, stored: unknown): boolean | undefined {
    const coordinate = `${typename}.${info.fieldName}`;
    if (stored !== null && !links.has(coordinate)) links.set(coordinate, isLink(cache, key, typename, info, stored));
    return links.get(coordinate);
  }

  function read(key: string): StoredRecord | undefined {
    const typename = asId(cache.resolve(key, "__typename")) ?? key;
    const values: Json = {};
    const scalars: Json = {};
    for (const info of cache.inspectFields(key)) {
      const stored = cache.resolve(key, info.fieldKey);
      if (stored === undefined) continue;
      infos.set(info.fieldKey, info);
      values[info.fieldKey] = stored;
      if (key === rootKey || info.fieldName === "__typename") continue;
      if (!isLinked(key, typename, info, stored) || stored === null) scalars[info.fieldKey] = stored;
    }
    if (Object.keys(values).length === 0) return undefined;
    // An embedded object may have an id, but only the normalised record counts as the entity.
    const isEntity = key !== rootKey && keyOf({ ...scalars, __typename: typename }) === key;
    return { typename, id: isEntity ? asId(values.id) : undefined, values };
  }

  // The cache does not change while a source is read, and its root is slow to read.
  const root = read(rootKey) ?? { typename: rootKey, id: undefined, values: {} };
  return {
    rootKey,
    record: (key) => (key === rootKey ? root : read(key)),
    isField: (fieldKey) => fieldKey !== "__typename",
    field({ key = "", typename }, fieldKey, stored, graph) {
      const info = infos.get(fieldKey) as FieldInfo;
      const linked = isLinked(key, typename, info, stored);
      const objectOf = (leaf: unknown) => (typeof leaf === "string" ? graph.object(leaf) : null);
      const value = linked ? mapLeaves(stored, objectOf) : stored;
      return { name: info.fieldName, args: info.arguments ?? {}, value, linked };
    },
  };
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
