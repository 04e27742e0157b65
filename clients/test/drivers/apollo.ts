import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { CascadeLink } from "../../src/apollo/index.js";
import type { Network } from "../support/network.js";
import { text } from "../support/operations.js";
import { optimisticPayload, type Connect, type Options } from "./driver.js";

const possibleTypes = { UpdatePostResult: ["UpdatePostSuccess", "MutationError"] };

export function apolloClient(
  network: Network,
  { cascade, extensions }: Options,
  cache = new InMemoryCache({ possibleTypes }),
): ApolloClient {
  const extend = new ApolloLink((operation, forward) => {
    Object.assign(operation.extensions, extensions);
    return forward(operation);
  });
  const http = new HttpLink({ uri: network.url, fetch: network.fetch });
  return new ApolloClient({ cache, link: ApolloLink.from(cascade ? [extend, new CascadeLink(), http] : [http]) });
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
    dump: () => JSON.stringify(client.extract()),
  };
};
