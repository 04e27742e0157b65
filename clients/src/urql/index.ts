import {
  makeOperation,
  type Client,
  type Exchange,
  type ExchangeIO,
  type Operation,
  type OperationResult,
  type RequestPolicy,
} from "@urql/core";
import { cacheExchange, type CacheExchangeOpts } from "@urql/exchange-graphcache";
import type { DocumentNode } from "graphql";
import { filter, makeSubject, map, merge, pipe, share, tap } from "wonka";
import type { Changes } from "../core/changes.js";
import { Coordinator, type ChangesSince } from "../core/coordinator.js";
import { selectionsOf } from "../core/document.js";
import { follow } from "../core/follow.js";
import { invalidateAll } from "../core/hints.js";
import { reconcile } from "../core/reconcile.js";
import type { Selection } from "../core/selection.js";
import type { Json } from "../core/values.js";
import type { FollowOptions, SubscriptionClient } from "../index.js";
import { CacheAccess } from "./access.js";
import { save, withValueKeys } from "./store.js";
import { WriteTracker } from "./writes.js";

/**
 * Graphcache's `cacheExchange`, with the same options, that also asks for each mutation's cascade and applies it.
 *
 * ```ts
 * new Client({ url, exchanges: [cascadeExchange(), fetchExchange] });
 * ```
 */
export function cascadeExchange<Options extends Partial<CacheExchangeOpts>>(options?: Options): Exchange {
  return (input) => {
    const cascades = new CascadeExchange(input.client);
    exchanges.set(input.client, cascades);
    const graphcache = cacheExchange({
      ...options,
      keys: withValueKeys(options?.keys),
      storage: options?.storage && cascades.writes.wrapStorage(options.storage),
      updates: cascades.access.extend(options?.updates),
    });
    return cascades.wrapCache(graphcache({ ...input, forward: cascades.wrapNetwork(input.forward) }));
  };
}

/**
 * Applies all clients' changes to the cache of a client that has a `cascadeExchange`. Returns a function that stops it.
 *
 * ```ts
 * const stop = followCascades(client, createClient({ url })); // from graphql-ws or graphql-sse
 * ```
 */
export function followCascades(client: Client, subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
  const cascades = exchanges.get(client);
  if (!cascades) throw new TypeError("followCascades needs a client that has cascadeExchange among its exchanges");
  return cascades.follow(subscriptions, options);
}

const exchanges = new WeakMap<Client, CascadeExchange>();

/** Wraps Graphcache in two stages: `wrapCache` faces the client, and `wrapNetwork` faces the network. */
class CascadeExchange {
  readonly #toGraphcache = makeSubject<Operation>();
  readonly #localResults = makeSubject<OperationResult>();
  readonly access = new CacheAccess(this.#toGraphcache.next);
  readonly writes = new WriteTracker();
  readonly #coordinator = new Coordinator();
  /** The checkpoint of each mutation, keyed by its result's extensions, which Graphcache passes on unchanged. */
  readonly #mutations = new WeakMap<object, ChangesSince>();
  #pendingMutations = 0;
  #pendingOptimistic = 0;

  // The next four collections are keyed by operation key. A query is removed at its teardown.
  readonly #watched = new Map<number, Operation>();
  /** For each query in flight, the function that removes it from the coordinator's pending requests. */
  readonly #inFlight = new Map<number, () => void>();
  /** Queries that show stale data until the network answers. */
  readonly #outdated = new Set<number>();
  readonly #replays = new Map<number, OperationResult>();
  /** The latest response to a query, while it passes through Graphcache. */
  #lastResponse: OperationResult | undefined;

  constructor(private readonly client: Client) {}

  follow(subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
    return follow(subscriptions, this.#coordinator, (changes) => this.#apply(changes), options);
  }

  wrapCache(graphcache: ExchangeIO): ExchangeIO {
    return (operations) =>
      pipe(
        graphcache(
          share(
            merge([
              this.#toGraphcache.source,
              pipe(
                operations,
                map((operation) => this.#fromClient(operation)),
              ),
            ]),
          ),
        ),
        filter(({ operation }) => !CacheAccess.isInternal(operation)),
        map((result) => this.#withData(result)),
        // Graphcache has now written the payload. The payload may hold older states, so apply the cascade after it.
        tap(({ extensions }) => {
          const changesSince = extensions && this.#mutations.get(extensions);
          if (!changesSince) return this.#evictStaleFields();
          this.#coordinator.applyResponse(extensions, changesSince, (changes) => this.#apply(changes));
        }),
      );
  }

  wrapNetwork(forward: ExchangeIO): ExchangeIO {
    return (operations) => {
      const sent = pipe(
        operations,
        filter((operation) => this.#needsNetwork(operation)),
        map((operation) => this.#send(operation)),
      );
      const received = pipe(
        forward(sent),
        filter((result) => this.#accept(result)),
      );
      return pipe(
        merge([this.#localResults.source, received]),
        tap(({ operation }) => {
          if (operation.kind === "query") this.writes.touchQuery(selectionsIn(operation));
        }),
        share,
      );
    };
  }

  #fromClient(operation: Operation): Operation {
    const { kind, key, context, extensions } = operation;
    if (kind === "teardown") {
      this.#abandonRefetch(key);
      this.#watched.delete(key);
      this.#endQuery(key);
      this.#evictStaleFields();
    } else if (kind === "query" && context.requestPolicy !== "cache-only") {
      this.#watched.set(key, operation);
      // A cache-first rerun by Graphcache may have replaced the refetch in urql's queue.
      const needsRefetch = this.#outdated.has(key) && !this.#inFlight.has(key);
      if (needsRefetch && context.requestPolicy === "cache-first")
        operation = withPolicy(operation, "cache-and-network");
    }
    // Graphcache drops the extensions of a request, but keeps its context.
    return extensions
      ? makeOperation(kind, operation, { ...operation.context, cascadeExtensions: extensions })
      : operation;
  }

  #needsNetwork(operation: Operation): boolean {
    const { kind, key } = operation;
    const response = CacheAccess.isInternal(operation) ? CacheAccess.resultOf(operation) : this.#replays.get(key);
    this.#replays.delete(key);
    if (response) this.#localResults.next(response);
    return !response && !(kind === "query" && this.#inFlight.has(key));
  }

  #send(operation: Operation): Operation {
    const { kind, key, context } = operation;
    if (kind === "teardown") return operation;
    if (kind === "query") this.#inFlight.set(key, this.#coordinator.pending.begin(kind));
    if (kind === "subscription") this.#coordinator.recordServerFields(selectionsIn(operation));
    if (kind === "mutation") this.#pendingMutations++;
    if (context.optimistic) this.#pendingOptimistic++;
    const given = context.cascadeExtensions as Json | undefined;
    const extensions = kind === "mutation" ? { ...given, cascade: true } : this.#coordinator.position.addTo(given);
    return makeOperation(
      kind,
      { ...operation, extensions },
      {
        ...context,
        cascadeChangesSince: kind === "subscription" ? undefined : this.#coordinator.checkpoint(),
        cascadeEnded: kind === "mutation" ? this.#coordinator.pending.begin(kind) : undefined,
      },
    );
  }

  #endQuery(key: number): void {
    this.#inFlight.get(key)?.();
    this.#inFlight.delete(key);
  }

  #accept(result: OperationResult): boolean {
    const { operation, data, error, extensions } = result;
    const { cascadeChangesSince, cascadeEnded, ...context } = operation.context;
    const changesSince = cascadeChangesSince as ChangesSince | undefined;
    if (!changesSince) return true;
    // Graphcache keeps the operation to rerun it. Remove the checkpoint, which would keep the cascade log in memory.
    result.operation = makeOperation(operation.kind, operation, context);
    if (operation.kind === "mutation") {
      (cascadeEnded as () => void)();
      this.#pendingMutations--;
      if (context.optimistic) this.#pendingOptimistic--;
      this.#coordinator.position.advance(extensions);
      this.#coordinator.recordServerFields(selectionsIn(operation));
      if (extensions) this.#mutations.set(extensions, changesSince);
      return true;
    }

    this.#endQuery(operation.key);
    const outdated = this.#coordinator.isOutdated(changesSince, selectionsIn(operation), data);
    if (!outdated) {
      if (error) this.#abandonRefetch(operation.key);
      this.#outdated.delete(operation.key);
    }
    this.#lastResponse = outdated ? undefined : result;
    if (changesSince().length === 0) return true;
    // Graphcache would layer this response beneath the cascades that were applied in the meantime, so make it send the
    // query again. If the response is still current, it is replayed instead of a new request.
    const watched = this.#watched.get(operation.key);
    if (!watched) return false;
    if (!outdated) this.#replays.set(operation.key, result);
    this.#toGraphcache.next(this.#fromClient(withPolicy(watched, "network-only")));
    return false;
  }

  /**
   * Restores the response's data if Graphcache returned null because it could not read the response back. That happens
   * when a query without ids has overwritten it.
   */
  #withData(result: OperationResult): OperationResult {
    const response = this.#lastResponse;
    if (response?.operation.key !== result.operation.key) return result;
    this.#lastResponse = undefined;
    return result.data === null ? { ...result, data: response.data as unknown } : result;
  }

  #apply(changes: Changes): void {
    // An updater sees optimistic results, so it could remove a deleted entity from a list that is later rolled back.
    if (this.#pendingOptimistic > 0 && changes.deleted.size > 0) changes.hints.push(invalidateAll);
    const watched = [...this.#watched.values()].map((operation) => ({
      operation,
      selections: selectionsIn(operation),
    }));
    // Graphcache drops a cache miss that another query's response caused, as when one query selects an object with its
    // id and the other without. urql then considers the query to be in flight, and ignores its next rerun. This extra
    // rerun is the one that gets ignored.
    for (const { operation } of watched) this.#rerun(operation, "cache-first");
    const outdated = this.access.run((cache) => {
      const graph = this.writes.open(cache, changes, this.#inFlight.size > 0 || this.#pendingMutations > 0);
      const result = reconcile(graph, changes, watched, this.#coordinator);
      save(cache, graph, changes);
      return result;
    });
    for (const { operation } of outdated) {
      this.#outdated.add(operation.key);
      this.#rerun(operation, "cache-and-network");
    }
  }

  /** Evicts in a microtask, because a rerun would interrupt the operation that urql is processing. */
  #evictStaleFields(): void {
    if (this.#coordinator.staleFields.size === 0) return;
    queueMicrotask(() => {
      if (this.#outdated.size === 0) this.#coordinator.evictStaleFields((changes) => this.#apply(changes));
    });
  }

  /** Reruns a query, unless it is in flight. The response of a query in flight is checked when it arrives. */
  #rerun(operation: Operation, policy: RequestPolicy): void {
    if (!this.#inFlight.has(operation.key)) this.client.reexecuteOperation(withPolicy(operation, policy));
  }

  /**
   * Evicts the root fields of a query whose refetch failed or was cancelled, so that other queries do not read them.
   */
  #abandonRefetch(key: number): void {
    const operation = this.#watched.get(key);
    const wasOutdated = this.#outdated.delete(key);
    if (!wasOutdated || !operation) return;
    const names = new Set(selectionsIn(operation).map(({ name }) => name));
    this.access.run((cache) => {
      for (const { fieldName, fieldKey } of cache.inspectFields("Query"))
        if (names.has(fieldName)) cache.invalidate("Query", fieldKey);
    });
  }
}

function selectionsIn({ query, variables }: Operation): Selection[] {
  return selectionsOf(query as DocumentNode, (variables ?? {}) as Json);
}

function withPolicy(operation: Operation, requestPolicy: RequestPolicy): Operation {
  return makeOperation(operation.kind, operation, { ...operation.context, requestPolicy });
}
