import Relay, { type RecordProxy, type RecordSource, type RecordSourceProxy, type Store } from "relay-runtime";
import { identity, type Changes } from "../core/changes.js";
import { CachedObject, type CachedField, type Graph, type Source } from "../core/graph.js";
import type { FieldCall } from "../core/hints.js";
import { RecordIndex } from "../core/records.js";
import { asId, isList, isObject, mapLeaves, type Json } from "../core/values.js";
import { idOf } from "./ids.js";

const indexes = new WeakMap<RecordSource, RecordIndex>();

/** Returns a graph of the store. Call it in an updater, where the store's source has no optimistic updates. */
export function load(source: ReturnType<Store["getSource"]>): Graph {
  const records = source as RecordSource;
  const index = indexes.get(records) ?? observe(records);
  indexes.set(records, index);
  return index.open(sourceOf(records));
}

/** Indexes a source. A record never changes in place, so every write and garbage collection calls these methods. */
function observe(records: RecordSource): RecordIndex {
  const index = new RecordIndex();
  const touchAll = () => records.getRecordIDs().forEach((key) => index.touch(key));
  touchAll();
  for (const method of ["set", "delete", "remove"] as const) {
    const write = records[method].bind(records) as (...args: unknown[]) => void;
    records[method] = (key: string, ...rest: unknown[]) => {
      index.touch(key);
      write(key, ...rest);
    };
  }
  const clear = records.clear.bind(records);
  records.clear = () => {
    touchAll();
    clear();
  };
  return index;
}

function sourceOf(records: RecordSource): Source {
  return {
    rootKey: Relay.ROOT_ID,
    record(key) {
      const values = records.get(key) as Json | null | undefined;
      if (!values) return undefined;
      const typename = asId(values.__typename) ?? "";
      return { typename, id: idOf(values, typename), values };
    },
    isField: (storageKey) => !storageKey.startsWith("__"),
    field(_owner, storageKey, stored, graph) {
      const link = isObject(stored) ? (stored.__ref ?? stored.__refs) : undefined;
      const objectOf = (key: unknown) => (typeof key === "string" ? graph.object(key) : null);
      const value = link === undefined ? stored : mapLeaves(link, objectOf);
      return { ...callOf(storageKey), value, linked: stored === null ? undefined : link !== undefined };
    },
  };
}

/** Parses a storage key such as `posts(limit:2,where:{"id":{"_eq":1}})`. */
function callOf(storageKey: string): FieldCall {
  const [, name = storageKey, list = ""] = /^(\w+)\((.*)\)$/s.exec(storageKey) ?? [];
  if (!list) return { name, args: {} };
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
