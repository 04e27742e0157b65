import { isReference, type InMemoryCache, type StoreObject } from "@apollo/client";
import type { Changes } from "../core/changes.js";
import { leafFragment } from "../core/fragment.js";
import { CachedObject, keyFields, objectsIn, type CachedField, type Graph } from "../core/graph.js";
import type { FieldCall } from "../core/hints.js";
import { plainArguments, takesArguments } from "../core/selection.js";
import { asId, isObject, mapLeaves, type Json } from "../core/values.js";

/** Copies the cache, without its optimistic layers. */
export function load(cache: InMemoryCache): Graph {
  const records = new Map(Object.entries(cache.extract() as Record<string, Json>));
  records.delete("__META");
  const byKey = new Map<string, CachedObject>();
  const objects = new Set<CachedObject>();

  function stored(key: string): CachedObject {
    let object = byKey.get(key);
    if (!object) {
      const record = records.get(key);
      object = new CachedObject(asId(record?.__typename) ?? "", asId(record?.id), key);
      byKey.set(key, object);
    }
    return object;
  }

  function fill(object: CachedObject, record: Json): CachedObject {
    objects.add(object);
    for (const [key, raw] of Object.entries(record)) {
      if (key === "__typename") continue;
      const value = mapLeaves(raw, (leaf) => {
        if (isReference(leaf)) return stored(leaf.__ref);
        // An inline object could also be a JSON scalar, so it gets no id and is never patched as an entity.
        const isInline = isObject(leaf) && typeof leaf.__typename === "string";
        return isInline ? fill(new CachedObject(String(leaf.__typename), undefined), leaf) : leaf;
      });
      object.fields.set(key, { ...callOf(cache, object.typename, key), value });
    }
    return object;
  }

  for (const [key, record] of records) fill(stored(key), record);
  return { root: stored("ROOT_QUERY"), objects };
}

function callOf(cache: InMemoryCache, typename: string, key: string): FieldCall {
  const [, name = key, rest = ""] = /^(\w+)(.*)$/s.exec(key) ?? [];
  // keyArgs omits arguments from the key. Apollo also sets it for a field that has both read and merge functions.
  if (cache.policies.hasKeyArgs(typename, name)) return { name, args: undefined };
  try {
    return { name, args: rest ? plainArguments(JSON.parse(rest.slice(1, -1)) as Json) : {} };
  } catch {
    return { name, args: undefined };
  }
}

/** Writes the edits in a graph to the cache. */
export function save(cache: InMemoryCache, { objects }: Graph, changes: Changes): void {
  for (const object of objects) {
    if (object.id !== undefined) object.key ??= cache.identify(keyFields(object) as StoreObject);
  }
  for (const object of objects) {
    const id = object.key;
    if (id === undefined) continue;
    if (changes.isDeleted(object)) {
      cache.evict({ id });
      continue;
    }

    const edited = [...object.fields].filter(([, field]) => isEdited(field));
    const written = edited.filter(
      ([key, field]) =>
        field.edit === "write" && object.id !== undefined && key === field.name && !takesArguments(field),
    );
    if (written.length > 0) {
      // Unlike modify, this adds fields and runs the application's merge functions.
      const data = { __typename: object.typename, ...storedFields(written) };
      cache.writeFragment({ id, fragment: leafFragment(object.typename, Object.keys(data)), data, overwrite: true });
      cache.release(id);
    }
    const rest = new Map(edited.filter((entry) => !written.includes(entry)));
    if (rest.size === 0) continue;
    cache.modify({
      id,
      fields: (value, { storeFieldName, DELETE }) => {
        const field = rest.get(storeFieldName);
        if (!field) return value;
        return field.edit === "evict" ? DELETE : storedValue(field.value);
      },
    });
  }
}

/** Whether a field was edited. An edit to an object without a key counts as an edit to the field that holds it. */
function isEdited({ edit, value }: CachedField): boolean {
  return (
    edit !== undefined ||
    objectsIn(value).some(({ key, fields }) => key === undefined && [...fields.values()].some(isEdited))
  );
}

function storedFields(fields: [string, CachedField][]): Json {
  return Object.fromEntries(
    fields.filter(([, field]) => field.edit !== "evict").map(([key, field]) => [key, storedValue(field.value)]),
  );
}

function storedValue(value: unknown): unknown {
  return mapLeaves(value, (leaf) => {
    if (!(leaf instanceof CachedObject)) return leaf;
    return leaf.key === undefined
      ? { __typename: leaf.typename, ...storedFields([...leaf.fields]) }
      : { __ref: leaf.key };
  });
}
