import type { FollowOptions, SubscriptionClient } from "../../src/index.js";
import type { Network } from "../support/network.js";
import type { Name, Variables } from "../support/operations.js";

/** A common interface to the libraries, which uses each the way that its React hooks do. */
export interface Driver {
  /** Watches a query with a cache-first policy. `data` returns what a component would show now. */
  watch(name: Name, variables: Variables): { data(): unknown; stop(): void };
  /** Runs a mutation, and rejects on any error. `optimistic.title` is shown as post 1's title until the response. */
  mutate(name: Name, variables: Variables, optimistic?: { title: string }): Promise<unknown>;
  follow(subscriptions: SubscriptionClient, options?: FollowOptions): () => void;
  /** Subscribes to a live query, if the library supports subscriptions. */
  subscribe?(name: Name): { data(): unknown; stop(): void };
  /** Returns the cache's whole contents as text. */
  dump(): string;
}

export interface Options {
  /** Whether to use this package's adapter. If false, the library runs without it. */
  cascade: boolean;
  extensions?: Variables;
  /** The client that carries live queries. */
  subscriptions?: SubscriptionClient;
}

export type Connect = (network: Network, options: Options) => Driver;

export function optimisticPayload(title: string) {
  return { __typename: "UpdatePostSuccess", post: { __typename: "Post", id: "1", title } };
}
