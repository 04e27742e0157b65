import { Client, fetchExchange, makeOperation, mapExchange, subscriptionExchange } from "@urql/core";
import { cacheExchange, type Cache, type CacheExchangeOpts } from "@urql/exchange-graphcache";
import { cascadeExchange, followCascades } from "../../src/urql/index.js";
import type { Network } from "../support/network.js";
import { text } from "../support/operations.js";
import { optimisticPayload, type Connect, type Options } from "./driver.js";

export function urqlClient(
  network: Network,
  { cascade, extensions, subscriptions }: Options,
  config: CacheExchangeOpts,
): Client {
  const extend = mapExchange({
    onOperation: (operation) => makeOperation(operation.kind, { ...operation, extensions }, operation.context),
  });
  const exchanges = [extend, (cascade ? cascadeExchange : cacheExchange)({ logger() {}, ...config }), fetchExchange];
  if (subscriptions) {
    exchanges.push(
      subscriptionExchange({
        forwardSubscription: (request) => ({
          subscribe: (sink) => ({ unsubscribe: subscriptions.subscribe({ ...request, query: request.query ?? "" }, sink) }),
        }),
      }),
    );
  }
  return new Client({ url: network.url, fetch: network.fetch, preferGetMethod: false, exchanges });
}

export const urql: Connect = (network, options) => {
  let title: string | undefined;
  let dump = "";
  const client = urqlClient(network, options, {
    keys: { Address: () => null },
    optimistic: { updatePost: () => (title === undefined ? null : optimisticPayload(title)) },
    resolvers: {
      Query: { dump: (_parent, _args, cache) => (dump = JSON.stringify(contents(cache, "Query", new Set()))) },
    },
  });
  return {
    watch(name, variables) {
      let data: unknown;
      const subscription = client.query(text(name), variables).subscribe((result) => (data = result.data));
      return { data: () => data, stop: () => subscription.unsubscribe() };
    },
    async mutate(name, variables, optimistic) {
      title = optimistic?.title;
      const { data, error } = await client.mutation(text(name), variables);
      if (error) throw error;
      return data as unknown;
    },
    follow: (...args) => followCascades(client, ...args),
    subscribe(name) {
      let data: unknown;
      const subscription = client.subscription(text(name), {}).subscribe((result) => (data = result.data));
      return { data: () => data, stop: () => subscription.unsubscribe() };
    },
    dump() {
      client.readQuery("{ dump }", {}, { requestPolicy: "cache-only" });
      return dump;
    },
  };
};

function contents(cache: Cache, key: unknown, seen: Set<string>): unknown {
  if (Array.isArray(key)) return key.map((item) => contents(cache, item, seen));
  if (typeof key !== "string" || seen.has(key)) return key;
  seen.add(key);
  return [
    key,
    cache.inspectFields(key).map(({ fieldKey }) => [fieldKey, contents(cache, cache.resolve(key, fieldKey), seen)]),
  ];
}
