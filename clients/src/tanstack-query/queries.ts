import type { Query, QueryCache } from "@tanstack/query-core";
import { parse, type DocumentNode } from "graphql";
import type { Changes } from "../core/changes.js";
import { selectionsOf } from "../core/document.js";
import { Lookup } from "../core/lookup.js";
import { indexResult } from "../core/result.js";
import type { Selection } from "../core/selection.js";
import type { Json } from "../core/values.js";

export type Key = readonly ["fraiseql", url: string, query: string, variables: Json];

const indexes = new WeakMap<QueryCache, QueryIndex>();

/** Returns the index of a cache, which all of the cache's clients share. */
export function indexOf(cache: QueryCache): QueryIndex {
  const index = indexes.get(cache) ?? new QueryIndex(cache);
  indexes.set(cache, index);
  return index;
}

/** Finds the queries that a cascade may affect. A query whose data has changed is indexed before the next cascade. */
class QueryIndex {
  readonly #lookup = new Lookup<Query>();
  readonly #changed: Set<Query>;
  /** The data with which each query was indexed. */
  readonly #indexed = new WeakMap<Query, { data: unknown }>();
  readonly #documents = new Map<string, DocumentNode>();

  constructor(cache: QueryCache) {
    this.#changed = new Set(cache.getAll());
    cache.subscribe(({ type, query }) => {
      if (type === "added" || (type === "updated" && cache.get(query.queryHash) === query)) this.#changed.add(query);
      if (type !== "removed") return;
      this.#changed.delete(query);
      this.#indexed.delete(query);
      this.#lookup.remove(query);
    });
  }

  affectedBy(changes: Changes, url: string): Query[] {
    for (const query of this.#changed) {
      // Delete it first, so that a key that cannot be parsed fails only one cascade.
      this.#changed.delete(query);
      const { data } = query.state;
      const indexed = this.#indexed.get(query);
      if (query.queryKey[0] !== "fraiseql" || query.queryKey.length < 4 || (indexed && indexed.data === data)) continue;
      this.#lookup.remove(query);
      indexResult(this.#lookup, query, this.selections(query.queryKey as Key), data);
      this.#indexed.set(query, { data });
    }
    return [...this.#lookup.affectedBy(changes)].filter(({ queryKey }) => queryKey[1] === url);
  }

  selections([, , query, variables]: Key): Selection[] {
    const document = this.#documents.get(query) ?? parse(query, { noLocation: true });
    this.#documents.set(query, document);
    return selectionsOf(document, variables);
  }
}
