import Relay, { type RecordProxy, type RecordSourceProxy, type Store } from "relay-runtime";
import { identity, type Changes } from "../core/changes.js";
import { CachedObject, type CachedField, type Graph } from "../core/graph.js";
import type { FieldCall } from "../core/hints.js";
import { asId, isList, isObject, mapLeaves, type Json } from "../core/values.js";
import { idOf } from "./ids.js";

/** Copies the store's records into a graph. */
export function load(source: ReturnType<Store["getSource"]>): Graph {
  const byKey = new Map<string, CachedObject>();
  const stored = (key: unknown): CachedObject | null => {
    if (typeof key !== "string") return null;
    const record = source.get(key) as Json | null | undefined;
    const typename = asId(record?.__typename) ?? "";
    const object = byKey.get(key) ?? new CachedObject(typename, idOf(record ?? {}, typename), key);
    byKey.set(key, object);
    return object;
  };

  const objects = new Set<CachedObject>();
  for (const key of source.getRecordIDs()) {
    const record = source.get(key) as Json | null | undefined;
    const object = stored(key);
    if (!record || !object) continue;
    objects.add(object);
    for (const [storageKey, raw] of Object.entries(record)) {
      if (storageKey.startsWith("__") || raw === undefined) continue;
      const link = isObject(raw) ? (raw.__ref ?? raw.__refs) : undefined;
      const value = link === undefined ? raw : mapLeaves(link, stored);
      object.fields.set(storageKey, {
        ...callOf(storageKey),
        value,
        linked: raw === null ? undefined : link !== undefined,
      });
    }
  }
  return { root: stored(Relay.ROOT_ID) as CachedObject, objects };
}

/** Parses a storage key such as `posts(limit:2,where:{"id":{"_eq":1}})`. */
function callOf(storageKey: string): FieldCall {
  const [, name = storageKey, list = ""] = /^(\w+)\((.*)\)$/s.exec(storageKey) ?? [];
  const quoted = list.replace(/"(?:[^"\\]|\\.)*"|(\w+):/g, (text, bare?: string) => (bare ? `"${bare}":` : text));
  try {
    return { name, args: JSON.parse(`{${quoted}}`) as Json };
  } catch {
    return { name, args: undefined };
  }
}

/** Writes the edits in a graph to the store. */
export function save(store: RecordSourceProxy, { objects }: Graph, changes: Changes): void {
  function recordOf(object: CachedObject): RecordProxy {
    object.key ??= identity(object) || Relay.generateUniqueClientID();
    return store.get(object.key) ?? store.create(object.key, object.typename);
  }

  function write(record: RecordProxy, key: string, { edit, value, linked }: CachedField): void {
    // Relay stores empty lists of objects and of scalars differently, so evict a list whose kind is unknown.
    if (edit === "evict" || (linked === undefined && value !== null)) record.setValue(undefined, key);
    else if (value instanceof CachedObject) record.setLinkedRecord(recordOf(value), key);
    else if (linked && isList(value))
      record.setLinkedRecords(
        value.map((item) => (item instanceof CachedObject ? recordOf(item) : null)),
        key,
      );
    // setValue refuses objects, which a JSON scalar may be.
    else (record as unknown as { setValue__UNSAFE(value: unknown, key: string): void }).setValue__UNSAFE(value, key);
  }

  for (const object of objects) {
    if (object.key !== undefined && changes.isDeleted(object)) store.delete(object.key);
    else for (const [key, field] of object.fields) if (field.edit) write(recordOf(object), key, field);
  }
}
