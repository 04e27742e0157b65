import { ApolloLink, gql, type ApolloClient, type InMemoryCache, type ObservableQuery } from "@apollo/client";
import { concatMap, defer, finalize, Observable, of, tap } from "rxjs";
import type { Changes } from "../core/changes.js";
import { Coordinator } from "../core/coordinator.js";
import { selectionsOf } from "../core/document.js";
import { follow } from "../core/follow.js";
import { reconcile } from "../core/reconcile.js";
import { outdates } from "../core/result.js";
import type { Selection } from "../core/selection.js";
import type { FollowOptions, SubscriptionClient } from "../index.js";
import { addPolicies } from "./policies.js";
import { load, save } from "./store.js";

/**
 * Asks for each mutation's cascade and applies it to the client's `InMemoryCache`. Put it first in the chain.
 *
 * ```ts
 * new ApolloClient({ cache: new InMemoryCache(), link: ApolloLink.from([new CascadeLink(), new HttpLink({ uri })]) });
 * ```
 */
export class CascadeLink extends ApolloLink {
  override request(
    operation: ApolloLink.Operation,
    forward: ApolloLink.ForwardFunction,
  ): Observable<ApolloLink.Result> {
    const { client, operationType } = operation;
    const coordinator = coordinatorOf(client);
    const selections = selectionsOf(operation.query, operation.variables);
    const prepare = ({ data }: ApolloLink.Result) => addPolicies(client.cache as InMemoryCache, selections, data);

    if (operationType === "query") {
      const attempt: Observable<ApolloLink.Result> = defer(() => {
        const changesSince = coordinator.checkpoint();
        operation.extensions = coordinator.position.addTo(operation.extensions) ?? {};
        return forward(operation).pipe(
          finalize(coordinator.pending.begin("query")),
          concatMap((result) => (coordinator.isOutdated(changesSince, selections, result.data) ? attempt : of(result))),
        );
      });
      return attempt.pipe(tap(prepare));
    }

    coordinator.recordServerFields(selections);
    if (operationType === "subscription") return forward(operation).pipe(tap(prepare));
    operation.extensions = { ...operation.extensions, cascade: true };
    return new Observable((observer) => {
      const changesSince = coordinator.checkpoint();
      const results = forward(operation).pipe(finalize(coordinator.pending.begin("mutation")));
      return results.subscribe({
        next(result) {
          coordinator.position.advance(result.extensions);
          prepare(result);
          // Apollo writes the payload during this call. The payload may hold older states, so apply the cascade after
          // it.
          observer.next(result);
          coordinator.applyResponse(result.extensions, changesSince, (changes) => apply(client, changes, coordinator));
        },
        error: (error) => observer.error(error),
        complete: () => observer.complete(),
      });
    });
  }
}

/**
 * Applies all clients' changes to the cache of a client that has a `CascadeLink`. Returns a function that stops it.
 *
 * ```ts
 * const stop = followCascades(client, createClient({ url })); // from graphql-ws or graphql-sse
 * ```
 */
export function followCascades(
  client: ApolloClient,
  subscriptions: SubscriptionClient,
  options?: FollowOptions,
): () => void {
  const coordinator = coordinatorOf(client);
  return follow(subscriptions, coordinator, (changes) => apply(client, changes, coordinator), options);
}

const coordinators = new WeakMap<ApolloClient, Coordinator>();

function coordinatorOf(client: ApolloClient): Coordinator {
  const coordinator = coordinators.get(client) ?? new Coordinator();
  coordinators.set(client, coordinator);
  return coordinator;
}

function apply(client: ApolloClient, changes: Changes, coordinator: Coordinator): void {
  const cache = client.cache as InMemoryCache;
  const active = [...client.getObservableQueries("active")].map((query) => ({
    query,
    selections: selectionsOf(query.query, query.variables),
  }));
  for (const { selections } of active) coordinator.recordLocalFields(selections);
  const watched = active.filter(({ query }) => query.options.fetchPolicy !== "cache-only");
  const uncached = watched.filter(({ query }) => query.options.fetchPolicy === "no-cache");
  const cached = watched.filter((entry) => !uncached.includes(entry));

  const graph = load(cache);
  const outdated = [
    ...reconcile(graph, changes, cached, coordinator),
    ...uncached.filter(({ query, selections }) => outdates(changes, selections, query.getCurrentResult().data)),
  ];
  cache.batch({ optimistic: false, update: () => save(cache, graph, changes) });
  // A query ignores the cache while it refetches. A write through the client makes it show the changes first.
  client.writeQuery({ query: gql("{ __typename }"), data: { __typename: "Query" } });
  for (const { query, selections } of outdated) {
    const ended = coordinator.beginRefetch((eviction) => apply(client, eviction, coordinator));
    void refetch(cache, query, selections).finally(ended);
  }
}

async function refetch(cache: InMemoryCache, query: ObservableQuery, selections: Selection[]): Promise<void> {
  const { error } = await query
    .refetch()
    .retain()
    .catch((error: unknown) => ({ error }));
  if (!error) return;
  // The query shows the error. Evict the fields that it failed to refresh, so that other queries do not read them.
  for (const { name, local } of selections) if (name !== "__typename" && !local) cache.evict({ fieldName: name });
}
