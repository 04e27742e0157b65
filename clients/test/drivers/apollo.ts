import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import type { Client } from "graphql-ws";
import { CascadeLink, followCascades } from "../../src/apollo/index.js";
import type { Network } from "../support/network.js";
import { text } from "../support/operations.js";
import { optimisticPayload, type Connect, type Options } from "./driver.js";

const possibleTypes = { UpdatePostResult: ["UpdatePostSuccess", "MutationError"] };

export function apolloClient(
  network: Network,
  { cascade, extensions, subscriptions }: Options,
  cache = new InMemoryCache({ possibleTypes }),
): ApolloClient {
  const extend = new ApolloLink((operation, forward) => {
    Object.assign(operation.extensions, extensions);
    return forward(operation);
  });
  const http = new HttpLink({ uri: network.url, fetch: network.fetch });
  const last = subscriptions
    ? ApolloLink.split(({ operationType }) => operationType === "subscription", new GraphQLWsLink(subscriptions as Client), http)
    : http;
  return new ApolloClient({ cache, link: ApolloLink.from(cascade ? [extend, new CascadeLink(), last] : [last]) });
}

export const apollo: Connect = (network, options) => {
  const client = apolloClient(network, options);
  return {
    watch(name, variables) {
      let data: unknown;
      const subscription = client
        .watchQuery({ query: gql(text(name)), variables })
        .subscribe((result) => (data = result.data));
      return { data: () => data, stop: () => subscription.unsubscribe() };
    },
    async mutate(name, variables, optimistic) {
      const optimisticResponse = optimistic && { updatePost: optimisticPayload(optimistic.title) };
      return (await client.mutate({ mutation: gql(text(name)), variables, optimisticResponse })).data;
    },
    follow: (...args) => followCascades(client, ...args),
    subscribe(name) {
      let data: unknown;
      const subscription = client.subscribe({ query: gql(text(name)) }).subscribe((result) => (data = result.data));
      return { data: () => data, stop: () => subscription.unsubscribe() };
    },
    dump: () => JSON.stringify(client.extract()),
  };
};
