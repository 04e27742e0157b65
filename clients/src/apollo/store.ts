import { isReference, type InMemoryCache, type StoreObject } from "@apollo/client";
import type { Changes } from "../core/changes.js";
import { leafFragment } from "../core/fragment.js";
import { CachedObject, keyFields, objectsIn, type CachedField, type Graph, type Source } from "../core/graph.js";
import type { FieldCall } from "../core/hints.js";
import { RecordIndex } from "../core/records.js";
import { plainArguments, takesArguments } from "../core/selection.js";
import { asId, isObject, mapLeaves, type Json } from "../core/values.js";

type Records = Record<string, Json | undefined>;

const indexes = new WeakMap<InMemoryCache, { index: RecordIndex; records: Records }>();

/**
 * Returns a graph of the cache, without its optimistic layers.
 *
 * Apollo does not report which records it writes, and a merge function can write any. But it replaces a record rather
 * than change it, so comparing two shallow copies of the cache finds every change.
 */
export function load(cache: InMemoryCache): Graph {
  const { index, records: before } = indexes.get(cache) ?? { index: new RecordIndex(), records: {} as Records };
  const records = cache.extract() as Records;
  delete records.__META;
  for (const key in records) if (records[key] !== before[key]) index.touch(key);
  for (const key in before) if (!records[key]) index.touch(key);
  indexes.set(cache, { index, records });
  return index.open(sourceOf(cache, records));
}

function sourceOf(cache: InMemoryCache, records: Records): Source {
  return {
    rootKey: "ROOT_QUERY",
    record(key) {
      const values = records[key];
      return values && { typename: asId(values.__typename) ?? "", id: asId(values.id), values };
    },
    isField: (fieldKey) => fieldKey !== "__typename",
    field(owner, fieldKey, stored, graph) {
      const value = mapLeaves(stored, (leaf) => {
        if (isReference(leaf)) return graph.object(leaf.__ref);
        // An inline object could also be a JSON scalar, so it gets no id and is never patched as an entity.
        return isObject(leaf) && typeof leaf.__typename === "string" ? graph.inline(leaf.__typename, leaf) : leaf;
      });
      return { ...callOf(cache, owner.typename, fieldKey), value };
    },
  };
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
    objectsIn(value).some((object) => object.key === undefined && [...object.fields.values()].some(isEdited))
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
