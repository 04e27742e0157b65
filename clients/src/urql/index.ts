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
import { selectionsOf } from "../core/document.js";
import { follow } from "../core/follow.js";
import { everything } from "../core/hints.js";
import { Journal, type Missed } from "../core/journal.js";
import { reconcile } from "../core/reconcile.js";
import type { Selection } from "../core/selection.js";
import type { Json } from "../core/values.js";
import type { FollowOptions, SubscriptionClient } from "../index.js";
import { CacheAccess } from "./access.js";
import { load, save, withValueKeys } from "./store.js";

/**
 * Graphcache's `cacheExchange`, with the same options, that also asks for each mutation's cascade and applies it.
 *
 * ```ts
 * new Client({ url, exchanges: [cascadeExchange(), fetchExchange] });
 * ```
 */
export function cascadeExchange<Options extends Partial<CacheExchangeOpts>>(options?: Options): Exchange {
  return (input) => {
    const cascades = new Cascades(input.client);
    exchanges.set(input.client, cascades);
    const graphcache = cacheExchange({
      ...options,
      keys: withValueKeys(options?.keys),
      updates: cascades.access.extend(options?.updates),
    });
    return cascades.above(graphcache({ ...input, forward: cascades.below(input.forward) }));
  };
}

/**
 * Applies everyone's changes to the cache of a client that has a `cascadeExchange`, until the result is called.
 *
 * ```ts
 * const stop = followCascades(client, createClient({ url })); // of graphql-ws or graphql-sse
 * ```
 */
export function followCascades(client: Client, subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
  const cascades = exchanges.get(client);
  if (!cascades) throw new TypeError("followCascades needs a client that has cascadeExchange among its exchanges");
  return cascades.follow(subscriptions, options);
}

const exchanges = new WeakMap<Client, Cascades>();

/** The two stages around Graphcache: one faces the client, and the other the network. */
class Cascades {
  readonly #toGraphcache = makeSubject<Operation>();
  readonly #fromBelow = makeSubject<OperationResult>();
  readonly access = new CacheAccess(this.#toGraphcache.next);
  readonly #journal = new Journal();
  /** By the extensions of a mutation's result, which Graphcache passes on as they are. */
  readonly #mutations = new WeakMap<object, Missed>();
  #pendingOptimistic = 0;

  // These are by operation key, and forget a query at its teardown.
  readonly #watched = new Map<number, Operation>();
  /** Each with the function that ends its part in the journal's traffic. */
  readonly #inFlight = new Map<number, () => void>();
  /** Queries that show stale data until the network answers. */
  readonly #outdated = new Set<number>();
  readonly #replays = new Map<number, OperationResult>();
  /** The latest answer to a query, on its way through Graphcache. */
  #answer: OperationResult | undefined;

  constructor(private readonly client: Client) {}

  follow(subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
    return follow(subscriptions, this.#journal, (changes) => this.#apply(changes), options);
  }

  above(graphcache: ExchangeIO): ExchangeIO {
    return (operations) =>
      pipe(
        graphcache(
          share(
            merge([
              this.#toGraphcache.source,
              pipe(
                operations,
                map((operation) => this.#enter(operation)),
              ),
            ]),
          ),
        ),
        filter(({ operation }) => !CacheAccess.isOwn(operation)),
        map((result) => this.#withData(result)),
        // By now Graphcache has written the payload. It may hold older states, so the cascade goes second.
        tap(({ extensions }) => {
          const missed = extensions && this.#mutations.get(extensions);
          if (missed) this.#journal.land(extensions, missed, (changes) => this.#apply(changes));
          else this.#settle();
        }),
      );
  }

  below(forward: ExchangeIO): ExchangeIO {
    return (operations) => {
      const sent = pipe(
        operations,
        filter((operation) => this.#needsNetwork(operation)),
        map((operation) => this.#send(operation)),
      );
      return share(
        merge([
          this.#fromBelow.source,
          pipe(
            forward(sent),
            filter((result) => this.#accept(result)),
          ),
        ]),
      );
    };
  }

  #enter(operation: Operation): Operation {
    const { kind, key, context, extensions } = operation;
    if (kind === "teardown") {
      this.#giveUp(key);
      this.#watched.delete(key);
      this.#arrive(key);
      this.#settle();
    } else if (kind === "query" && context.requestPolicy !== "cache-only") {
      this.#watched.set(key, operation);
      // In urql's queue, one of Graphcache's cache-first reruns may have taken the place of the refetch.
      const isOwed = this.#outdated.has(key) && !this.#inFlight.has(key) && context.requestPolicy === "cache-first";
      if (isOwed) operation = withPolicy(operation, "cache-and-network");
    }
    // Graphcache drops the extensions of a request, but keeps its context.
    return extensions
      ? makeOperation(kind, operation, { ...operation.context, cascadeExtensions: extensions })
      : operation;
  }

  #needsNetwork(operation: Operation): boolean {
    const { kind, key } = operation;
    const answer = CacheAccess.isOwn(operation) ? CacheAccess.answer(operation) : this.#replays.get(key);
    this.#replays.delete(key);
    if (answer) this.#fromBelow.next(answer);
    return !answer && !(kind === "query" && this.#inFlight.has(key));
  }

  #send(operation: Operation): Operation {
    const { kind, key, context } = operation;
    if (kind === "teardown") return operation;
    if (kind === "query") this.#inFlight.set(key, this.#journal.traffic.begin(kind));
    if (kind === "subscription") this.#journal.note(selectionsIn(operation));
    if (context.optimistic) this.#pendingOptimistic++;
    const given = context.cascadeExtensions as Json | undefined;
    const extensions = kind === "mutation" ? { ...given, cascade: true } : this.#journal.position.stamp(given);
    return makeOperation(
      kind,
      { ...operation, extensions },
      {
        ...context,
        cascadeMissed: kind === "subscription" ? undefined : this.#journal.start(),
        cascadeEnded: kind === "mutation" ? this.#journal.traffic.begin(kind) : undefined,
      },
    );
  }

  #arrive(key: number): void {
    this.#inFlight.get(key)?.();
    this.#inFlight.delete(key);
  }

  #accept(result: OperationResult): boolean {
    const { operation, data, error, extensions } = result;
    const { cascadeMissed, cascadeEnded, ...context } = operation.context;
    const missed = cascadeMissed as Missed | undefined;
    if (!missed) return true;
    // Graphcache reruns the operation that it is given, and must not keep the journal alive through it.
    result.operation = makeOperation(operation.kind, operation, context);
    if (operation.kind === "mutation") {
      (cascadeEnded as () => void)();
      if (context.optimistic) this.#pendingOptimistic--;
      this.#journal.position.advance(extensions);
      this.#journal.note(selectionsIn(operation));
      if (extensions) this.#mutations.set(extensions, missed);
      return true;
    }

    this.#arrive(operation.key);
    const overtaken = this.#journal.isOvertaken(missed, selectionsIn(operation), data);
    if (!overtaken) {
      if (error) this.#giveUp(operation.key);
      this.#outdated.delete(operation.key);
    }
    this.#answer = overtaken ? undefined : result;
    if (missed().length === 0) return true;
    // Graphcache would put this answer beneath the cascades that landed meanwhile, so it is asked to send the query
    // anew. If the answer still holds, it is replayed in place of a request.
    const watched = this.#watched.get(operation.key);
    if (!watched) return false;
    if (!overtaken) this.#replays.set(operation.key, result);
    this.#toGraphcache.next(this.#enter(withPolicy(watched, "network-only")));
    return false;
  }

  /** Graphcache gives null for an answer that it cannot read back, as when a query without ids overwrote it. */
  #withData(result: OperationResult): OperationResult {
    const answer = this.#answer;
    if (answer?.operation.key !== result.operation.key) return result;
    this.#answer = undefined;
    return result.data === null ? { ...result, data: answer.data as unknown } : result;
  }

  #apply(changes: Changes): void {
    // An updater cannot read beneath optimistic results, so a list that it filters may be one that never comes true.
    if (this.#pendingOptimistic > 0 && changes.deleted.size > 0) changes.hints.push(everything);
    const watched = [...this.#watched.values()].map((operation) => ({
      operation,
      selections: selectionsIn(operation),
    }));
    // Graphcache drops a cache miss that another query's answer caused, as when one selects an object with its id and
    // the other without. urql then takes the query to be in flight, and ignores one rerun of it. This is that one.
    for (const { operation } of watched) this.#rerun(operation, "cache-first");
    const outdated = this.access.run((cache) => {
      const graph = load(cache, changes);
      const result = reconcile(graph, changes, watched, this.#journal);
      save(cache, graph, changes);
      return result;
    });
    for (const { operation } of outdated) {
      this.#outdated.add(operation.key);
      this.#rerun(operation, "cache-and-network");
    }
  }

  /** Waits for urql to finish with the operation in hand, which a rerun would interrupt. */
  #settle(): void {
    if (!this.#journal.debts.outstanding) return;
    queueMicrotask(() => {
      if (this.#outdated.size === 0) this.#journal.settle((changes) => this.#apply(changes));
    });
  }

  /** A query in flight needs no rerun, as its answer is checked on arrival. */
  #rerun(operation: Operation, policy: RequestPolicy): void {
    if (!this.#inFlight.has(operation.key)) this.client.reexecuteOperation(withPolicy(operation, policy));
  }

  /** What a refetch will not replace after all must not be served to other queries. */
  #giveUp(key: number): void {
    const operation = this.#watched.get(key);
    if (!this.#outdated.delete(key) || !operation) return;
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
