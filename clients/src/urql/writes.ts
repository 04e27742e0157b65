import { createRequest } from "@urql/core";
import type { Cache, StorageAdapter } from "@urql/exchange-graphcache";
import type { DocumentNode } from "graphql";
import type { Changes } from "../core/changes.js";
import { selectionsOf } from "../core/document.js";
import type { Graph } from "../core/graph.js";
import { RecordIndex } from "../core/records.js";
import type { Selection } from "../core/selection.js";
import type { Json } from "../core/values.js";
import { rootKey, sourceOf } from "./store.js";

/**
 * Reports Graphcache's writes to an index. Graphcache has no event for them, so this wraps the methods of its `Cache`.
 * Every entity that is written, from a response or by an updater, passes through `keyOfEntity`.
 */
export class WriteTracker {
  /** Undefined until the first cascade, and after a write that may have changed anything. */
  #index: RecordIndex | undefined;
  /** The cache's own `keyOfEntity`, which reports nothing. */
  #keyOf: Cache["keyOfEntity"] | undefined;

  /** Returns a graph of the cache. `layered` says whether Graphcache may hold layers that it will drop or reorder. */
  open(cache: Cache, changes: Changes, layered: boolean): Graph {
    const keyOf = (this.#keyOf ??= this.#observe(cache));
    const index = (this.#index ??= new RecordIndex());
    index.forgetUnlinked();
    // Graphcache cannot list its records, so the index has only those that something refers to, and these.
    for (const { typename, id } of [...changes.entities.values(), ...changes.deleted.values()]) {
      this.#touch(keyOf({ __typename: typename, id: id ?? null }));
    }
    return index.open(sourceOf(cache, keyOf), layered);
  }

  /** Reports that a query's result is being written. */
  touchQuery(selections: Selection[]): void {
    for (const selection of selections) this.#index?.touchRootField(selection);
  }

  /** Wraps the application's storage, from which Graphcache restores records without a call of `keyOfEntity`. */
  wrapStorage(storage: StorageAdapter): StorageAdapter {
    return {
      readData: () => storage.readData(),
      writeData: (delta) => storage.writeData(delta),
      onCacheHydrated: () => {
        this.#index = undefined;
        storage.onCacheHydrated?.();
      },
    };
  }

  #touch(key: string | null): void {
    if (key) this.#index?.touch(key);
  }

  #observe(cache: Cache): Cache["keyOfEntity"] {
    const keyOf = cache.keyOfEntity.bind(cache);
    let sawRoot = false;
    cache.keyOfEntity = (entity) => {
      const key = keyOf(entity);
      if (typeof entity !== "string") this.#touch(key);
      sawRoot ||= key === rootKey;
      return key;
    };
    for (const method of ["link", "invalidate"] as const) {
      const write = cache[method].bind(cache) as (...args: unknown[]) => void;
      cache[method] = (entity: Parameters<Cache["keyOfEntity"]>[0], ...rest: unknown[]) => {
        this.#touch(keyOf(entity));
        write(entity, ...rest);
      };
    }
    const updateQuery = cache.updateQuery.bind(cache);
    cache.updateQuery = (input, updater) => {
      const { query, variables } = createRequest(input.query, input.variables as never);
      this.touchQuery(selectionsOf(query as DocumentNode, variables as Json));
      updateQuery(input, updater);
    };
    const writeFragment = cache.writeFragment.bind(cache);
    cache.writeFragment = (...args) => {
      sawRoot = false;
      writeFragment(...args);
      // A fragment on the root may have written inside any root field.
      if (sawRoot) this.#index = undefined;
    };
    return keyOf;
  }
}
