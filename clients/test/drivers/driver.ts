import type { FollowOptions, SubscriptionClient } from "../../src/index.js";
import type { Network } from "../support/network.js";
import type { Name, Variables } from "../support/operations.js";

/** One library, used the way that its React hooks use it. */
export interface Driver {
  /** Cache first. `data` is what a component would show now. */
  watch(name: Name, variables: Variables): { data(): unknown; stop(): void };
  /** Rejects on any error. `title` is shown as post 1's until the server answers. */
  mutate(name: Name, variables: Variables, optimistic?: { title: string }): Promise<unknown>;
  follow(subscriptions: SubscriptionClient, options?: FollowOptions): () => void;
  /** A live query, in a library that has them. */
  subscribe?(name: Name): { data(): unknown; stop(): void };
  /** All that the cache holds, as text. */
  dump(): string;
}

export interface Options {
  /** False for the library as it is without this package. */
  cascade: boolean;
  extensions?: Variables;
  /** For live queries. */
  subscriptions?: SubscriptionClient;
}

export type Connect = (network: Network, options: Options) => Driver;

export function optimisticPayload(title: string) {
  return { __typename: "UpdatePostSuccess", post: { __typename: "Post", id: "1", title } };
}
