// The first cascade builds an index of the cache. These tests then add a list by another route than a response, and
// check that the next cascade finds it.
import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { dehydrate, hydrate, QueryClient } from "@tanstack/query-core";
import { Client, fetchExchange } from "@urql/core";
import type { Cache } from "@urql/exchange-graphcache";
import Relay, { type ConcreteRequest, type RecordProxy } from "relay-runtime";
import { expect, test } from "vitest";
import { CascadeLink } from "../src/apollo/index.js";
import { createCascadeEnvironment } from "../src/relay/index.js";
import { CascadeClient } from "../src/tanstack-query/index.js";
import { cascadeExchange } from "../src/urql/index.js";

const url = "http://localhost/graphql";
const [query, mutation] = ["{ shelf { posts { id } } }", "mutation { remove }"];
const cascade = { deleted: [{ __typename: "Post", id: "2" }] };
const fetch = async () => Response.json({ data: { remove: true }, extensions: { cascade } });
const shelf = (...ids: string[]) => ({
  shelf: { __typename: "Shelf", posts: ids.map((id) => ({ __typename: "Post", id })) },
});

test.each(["writeQuery", "restore", "reset"])("Apollo Client: %s", async (route) => {
  const cache = new InMemoryCache();
  const client = new ApolloClient({ cache, link: ApolloLink.from([new CascadeLink(), new HttpLink({ fetch })]) });
  cache.writeQuery({ query: gql(query), data: shelf("1") });
  await client.mutate({ mutation: gql(mutation) });
  if (route === "reset") await cache.reset();
  const target = route === "restore" ? new InMemoryCache() : cache;
  target.writeQuery({ query: gql(query), data: shelf("2", "3") });
  if (route === "restore") cache.restore(target.extract());
  await client.mutate({ mutation: gql(mutation) });
  expect(cache.extract().ROOT_QUERY?.shelf).toMatchObject({ posts: [{ __ref: "Post:3" }] });
});

const updaters: Record<string, (cache: Cache) => void> = {
  updateQuery: (cache) => cache.updateQuery({ query }, () => shelf("1", "2")),
  writeFragment: (cache) =>
    cache.writeFragment(gql(`fragment Root on Query ${query}`), { __typename: "Query", ...shelf("1", "2") }),
  link: (cache) => cache.link("Query.shelf", "posts", ["Post:1", "Post:2"]),
};

test.each(Object.entries(updaters))("urql: %s", async (_, updater) => {
  let remove = (cache: Cache) => cache.updateQuery({ query }, () => shelf("1"));
  const updates = { Mutation: { remove: (_data: unknown, _args: unknown, cache: Cache) => remove(cache) } };
  const exchanges = [cascadeExchange({ keys: { Shelf: () => null }, updates }), fetchExchange];
  const client = new Client({ url, fetch, exchanges });
  await client.mutation(mutation, {});
  remove = (cache) => {
    updater(cache);
    cache.writeFragment(gql("fragment Id on Post { id }"), { id: "2" });
  };
  await client.mutation(mutation, {});
  expect(client.readQuery(query, {}, { requestPolicy: "cache-only" })?.data).toMatchObject({
    shelf: { posts: [{ id: "1" }] },
  });
});

test("Relay: commitUpdate", async () => {
  const environment = createCascadeEnvironment({ url, fetch });
  const node = { name: "Remove", argumentDefinitions: [], selections: [{ kind: "ScalarField", name: "remove" }] };
  const request = {
    kind: "Request",
    fragment: { ...node, kind: "Fragment", type: "Mutation" },
    operation: { ...node, kind: "Operation" },
    params: { cacheID: "Remove", name: "Remove", operationKind: "mutation", text: mutation, metadata: {} },
  } as unknown as ConcreteRequest;
  for (const ids of [["1"], ["2", "3"]]) {
    environment.commitUpdate((store) => {
      const posts = ids.map((id): RecordProxy => store.create(`Post:${id}`, "Post").setValue(id, "id"));
      store.getRoot().getOrCreateLinkedRecord("shelf", "Shelf").setLinkedRecords(posts, "posts");
    });
    await new Promise((onCompleted) => Relay.commitMutation(environment, { mutation: request, variables: {}, onCompleted }));
  }
  expect(environment.getStore().getSource().get("client:root:shelf")).toMatchObject({ posts: { __refs: ["Post:3"] } });
});

test.each(["setQueryData", "hydrate"])("TanStack Query: %s", async (route) => {
  const queryClient = new QueryClient();
  const api = new CascadeClient({ url, fetch, queryClient });
  const { queryKey } = api.queryOptions(query);
  queryClient.setQueryData(queryKey, shelf("1"));
  await api.mutationOptions(mutation).mutationFn({});
  const target = route === "hydrate" ? new QueryClient() : queryClient;
  target.setQueryData(queryKey, shelf("2", "3"));
  if (route === "hydrate") {
    queryClient.clear();
    hydrate(queryClient, dehydrate(target));
  }
  await api.mutationOptions(mutation).mutationFn({});
  expect(queryClient.getQueryData(queryKey)).toEqual(shelf("3"));
});
