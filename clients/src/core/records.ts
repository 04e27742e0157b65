import { fieldsInside, Graph, objectsIn, type CachedField, type Entry, type Source } from "./graph.js";
import type { FieldCall } from "./hints.js";
import { Lookup } from "./lookup.js";
import { equal, own } from "./values.js";

/** Stands for the stored value of a root field that must be read again. */
const unread = Symbol("unread");

/**
 * Keeps a `Lookup` of a normalised cache up to date. The adapter reports the records that may have changed, and they
 * are read again before the next cascade. The index holds no data: a cascade reads that from the cache itself.
 */
export class RecordIndex {
  readonly #lookup = new Lookup<Entry>();
  readonly #keys = new Set<string>();
  readonly #rootFields = new Map<string, { fieldKey: string; stored: unknown }>();
  readonly #changed = new Set<string>();
  /** The records to which nothing may refer. */
  readonly #unlinked = new Set<string>();

  /** Reports that a record may have been added, changed or removed. The root's own fields need no report. */
  touch(key: string): void {
    this.#changed.add(key);
  }

  /** Reports that the objects without ids inside a root field may have changed. */
  touchRootField(call: FieldCall): void {
    for (const entry of this.#lookup.withRootField(call)) {
      const field = typeof entry === "string" ? undefined : this.#rootFields.get(entry.fieldKey);
      if (field) field.stored = unread;
    }
  }

  /**
   * Brings the index up to date, and returns a graph of the cache. `provisional` says that what is read may change
   * without a report, as when an optimistic layer is removed, so it is read again the next time.
   */
  open(source: Source, provisional = false): Graph {
    const graph = new Graph(source, this.#lookup);
    this.#updateRoot(graph, source, provisional);
    // The loop also visits the keys that it adds to the set.
    for (const key of this.#changed) {
      if (key === source.rootKey) continue;
      this.#remove(key);
      const object = graph.object(key);
      if (!graph.exists(key)) continue;
      this.#keys.add(key);
      if (!this.#lookup.isLinked(key)) this.#unlinked.add(key);
      this.#lookup.addObject(key, object);
      this.#addFields(key, graph, [...object.fields.values()]);
    }
    if (!provisional) this.#changed.clear();
    return new Graph(source, this.#lookup);
  }

  /** Forgets the records to which nothing refers, for a library that removes them without a report. */
  forgetUnlinked(): void {
    for (const key of this.#unlinked) if (!this.#lookup.isLinked(key)) this.#remove(key);
    this.#unlinked.clear();
  }

  #updateRoot(graph: Graph, source: Source, provisional: boolean): void {
    const values = graph.rootValues;
    for (const [fieldKey, entry] of this.#rootFields) {
      // Compare by value, because Graphcache returns a new copy of a list each time.
      if (equal(own(values, fieldKey), entry.stored)) continue;
      this.#remove(entry);
      this.#rootFields.delete(fieldKey);
    }
    for (const fieldKey of Object.keys(values)) {
      if (this.#rootFields.has(fieldKey) || !source.isField(fieldKey)) continue;
      const entry = { fieldKey, stored: provisional ? unread : values[fieldKey] };
      this.#rootFields.set(fieldKey, entry);
      this.#addFields(entry, graph, graph.read(entry));
    }
  }

  #addFields(entry: Entry, graph: Graph, fields: CachedField[]): void {
    for (const field of fieldsInside(fields)) {
      const atRoot = field.owner === graph.root;
      this.#lookup.addField(entry, field, atRoot ? undefined : field.owner.typename);
      if (atRoot && field.value === null) this.#lookup.addNullRoot(entry);
      for (const child of objectsIn(field.value)) {
        this.#lookup.addItem(entry, field, child.typename);
        if (child.key === undefined) {
          this.#lookup.addObject(entry, child);
          continue;
        }
        this.#lookup.addLink(entry, child.key);
        // An object without an id is written as a part of its holder, so it may have had no report of its own.
        if (child.id === undefined || !this.#keys.has(child.key)) this.#changed.add(child.key);
      }
    }
  }

  #remove(entry: Entry): void {
    if (typeof entry === "string") {
      this.#keys.delete(entry);
      this.#unlinked.delete(entry);
    }
    for (const key of this.#lookup.remove(entry)) if (this.#keys.has(key)) this.#unlinked.add(key);
  }
}
