import { identity, type Changes, type Identified } from "./changes.js";
import { strategyFor, type FieldCall } from "./hints.js";
import { canonical, type Json } from "./values.js";

/** The entries that share one term. */
interface Posting<Entry> {
  table: Table<Entry>;
  term: string;
  entries: Set<Entry>;
  args: Json | undefined;
}

type Table<Entry> = Map<string, Posting<Entry>>;

/**
 * An inverted index that finds the entries of a cache that a cascade may affect. An entry is whatever the cache is read
 * by, such as a record or a query's result. The caller reads each entry that is found, so finding too many is harmless.
 */
export class Lookup<Entry> {
  readonly #postings = new Map<Entry, Posting<Entry>[]>();
  readonly #entities: Table<Entry> = new Map();
  /** The objects without ids, by type. */
  readonly #unidentified: Table<Entry> = new Map();
  /** The lists that have an offset, by the type of their items. */
  readonly #pages: Table<Entry> = new Map();
  readonly #nullRoots: Table<Entry> = new Map();
  readonly #links: Table<Entry> = new Map();
  /** The fields by type and name, and then by arguments. The type of a root field is undefined. */
  readonly #fields = new Map<string | undefined, Map<string, Table<Entry>>>();

  /** Records that an entry holds an object. */
  addObject(entry: Entry, object: Identified): void {
    if (object.id === undefined) this.#add(entry, this.#unidentified, object.typename);
    else this.#add(entry, this.#entities, identity(object));
  }

  /** Records that an entry holds a field. Without `typename`, it is a root field. */
  addField(entry: Entry, { name, args }: FieldCall, typename?: string): void {
    const names = this.#fields.get(typename) ?? new Map<string, Table<Entry>>();
    const table: Table<Entry> = names.get(name) ?? new Map();
    this.#fields.set(typename, names.set(name, table));
    this.#add(entry, table, canonical(args), args);
  }

  /** Records that one of an entry's fields returned an object of a type. */
  addItem(entry: Entry, { args }: FieldCall, typename: string): void {
    if (Number(args?.offset) > 0) this.#add(entry, this.#pages, typename);
  }

  addNullRoot(entry: Entry): void {
    this.#add(entry, this.#nullRoots, "");
  }

  /** Records that an entry refers to the record that has a key. */
  addLink(entry: Entry, key: string): void {
    this.#add(entry, this.#links, key);
  }

  /** Forgets an entry, and returns the keys to which no entry refers any more. */
  remove(entry: Entry): string[] {
    const unlinked: string[] = [];
    for (const { table, term, entries } of this.#postings.get(entry) ?? []) {
      entries.delete(entry);
      if (entries.size > 0) continue;
      table.delete(term);
      if (table === this.#links) unlinked.push(term);
    }
    this.#postings.delete(entry);
    return unlinked;
  }

  entries(): Iterable<Entry> {
    return this.#postings.keys();
  }

  withEntity(key: string): Iterable<Entry> {
    return entriesOf(this.#entities, key);
  }

  withLinkTo(key: string): Iterable<Entry> {
    return entriesOf(this.#links, key);
  }

  isLinked(key: string): boolean {
    return this.#links.has(key);
  }

  /** Returns the entries that hold a root field which may be the one that a query asks for. */
  withRootField({ name, args }: FieldCall): Entry[] {
    const table = this.#fields.get(undefined)?.get(name);
    return table ? [...entriesOf(table, canonical(args)), ...entriesOf(table, canonical(undefined))] : [];
  }

  /** Returns the entries that hold an object that changed, or a field that the changes may make stale. */
  affectedBy(changes: Changes): Set<Entry> {
    const found = new Set<Entry>();
    const add = (entries: Iterable<Entry>) => {
      for (const entry of entries) found.add(entry);
    };
    for (const key of changes.identities()) add(this.withEntity(key));
    for (const [typename, { entries }] of this.#unidentified) {
      if (changes.isUncertain({ typename, id: undefined })) add(entries);
    }
    // An item's type is unknown while its record is missing.
    for (const { typename } of changes.deleted.values())
      for (const type of [typename, ""]) add(entriesOf(this.#pages, type));
    add(entriesOf(this.#nullRoots, ""));

    for (const [typename, names] of this.#fields) {
      for (const [name, table] of names) {
        // A field whose arguments are unknown is covered by every hint that could cover one of its calls.
        const hints = changes.hints.filter((hint) => strategyFor([hint], [{ name, args: undefined }], typename));
        if (hints.length === 0) continue;
        for (const { args, entries } of table.values()) if (strategyFor(hints, [{ name, args }], typename)) add(entries);
      }
    }
    return found;
  }

  #add(entry: Entry, table: Table<Entry>, term: string, args?: Json): void {
    const posting = table.get(term) ?? { table, term, entries: new Set(), args };
    if (posting.entries.has(entry)) return;
    table.set(term, posting);
    posting.entries.add(entry);
    const postings = this.#postings.get(entry) ?? [];
    postings.push(posting);
    this.#postings.set(entry, postings);
  }
}

function entriesOf<Entry>(table: Table<Entry>, term: string): Iterable<Entry> {
  return table.get(term)?.entries ?? [];
}
