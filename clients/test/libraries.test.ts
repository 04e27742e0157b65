// These tests cover what is specific to one library: how its cache is configured, restored and read.
import { gql, InMemoryCache, type InMemoryCacheConfig } from "@apollo/client";
import { LocalState } from "@apollo/client/local-state";
import { dehydrate, hydrate, QueryClient, QueryObserver } from "@tanstack/query-core";
import type { CacheExchangeOpts } from "@urql/exchange-graphcache";
import { getIntrospectionQuery, parse } from "graphql";
import Relay from "relay-runtime";
import { expect, test, vi } from "vitest";
import { createCascadeEnvironment } from "../src/relay/index.js";
import { CascadeClient, GraphQLResponseError } from "../src/tanstack-query/index.js";
import { apolloClient } from "./drivers/apollo.js";
import { artifact } from "./drivers/relay.js";
import { urqlClient } from "./drivers/urql.js";
import { App, connect, withServer } from "./support/app.js";
import { text, type Name, type Variables } from "./support/operations.js";

const retitle = { id: "1", changes: { title: "New" } };
const create = { title: "E", authorId: "1" };
const titled = (...titles: string[]) => ({ posts: titles.map((title) => ({ title })) });

withServer("Apollo Client", () => {
  const query = gql(text("TitlesQuery"));

  async function start(config?: InMemoryCacheConfig) {
    const network = await connect();
    const client = apolloClient(network, { cascade: true }, new InMemoryCache(config));
    const mutate = (name: Name, variables: Variables) =>
      client.mutate({ mutation: gql(text(name)), variables }).then(() => network.idle());
    return { network, client, mutate };
  }

  test("a restored cache is kept up to date", async () => {
    const first = await start();
    await first.client.query({ query });
    const client = apolloClient(
      first.network,
      { cascade: true },
      new InMemoryCache().restore(first.client.extract() as never),
    );
    await client.mutate({ mutation: gql(text("DeletePostMutation")), variables: { id: "2" } });
    expect(client.readQuery({ query })).toMatchObject(titled("A", "C", "D"));
    await client.mutate({ mutation: gql(text("CreatePostMutation")), variables: create });
    expect(client.readQuery({ query })).toBeNull();
  });

  test("keyFields and keyArgs are respected", async () => {
    const typePolicies = { Post: { keyFields: ["id"] }, Query: { fields: { posts: { keyArgs: false as const } } } };
    const { client, mutate } = await start({ typePolicies });
    const sorted = { query: gql(text("PostsQuery")), variables: { orderBy: [{ title: "ASC" }] } };
    await client.query(sorted);
    await mutate("UpdatePostMutation", { id: "2", changes: { title: "Z" } });
    expect(client.extract()).toMatchObject({ 'Post:{"id":"2"}': { title: "Z", score: 2 } });
    expect(client.readQuery(sorted)).toBeNull();
  });

  test("a refetch leaves fragments and local fields in place", async () => {
    const { network, client, mutate } = await start();
    client.watchQuery({ query }).subscribe(() => {});
    await network.idle();
    client.writeFragment({ id: "Post:2", fragment: gql("fragment Local on Post { ticked }"), data: { ticked: true } });
    network.hold("query");
    await mutate("CreatePostMutation", create);
    expect(client.readFragment({ id: "Post:2", fragment: gql("fragment Row on Post { title ticked }") })).toMatchObject(
      { title: "B", ticked: true },
    );
  });

  test("a hint that covers everything leaves the local root fields of watched queries", async () => {
    const { network, client, mutate } = await start();
    client.localState = new LocalState();
    const local = gql("{ draft @client }");
    client.writeQuery({ query: local, data: { draft: "Dear" } });
    client.watchQuery({ query: local }).subscribe(() => {});
    await client.query({ query });
    await network.idle();
    await mutate("ScriptMutation", { sql: "SELECT", cascade: { invalidations: [{ strategy: "REMOVE", scope: "ALL" }] } });
    expect(client.readQuery({ query })).toBeNull();
    expect(client.readQuery({ query: local })).toEqual({ draft: "Dear" });
  });

  test("a query that bypasses the cache is refetched when its data changed", async () => {
    const { network, client, mutate } = await start();
    const watched = client.watchQuery({ query, fetchPolicy: "no-cache" });
    watched.subscribe(() => {});
    await network.idle();
    await mutate("UpdateUserMutation", { id: "1", changes: { name: "Renamed" } });
    await mutate("UpdatePostMutation", retitle);
    expect(watched.getCurrentResult().data).toMatchObject(titled("New", "B", "C", "D"));
    expect(network.takeQueries()).toEqual(["TitlesQuery", "TitlesQuery"]);
  });

  test("an entity that no query leads to is written, and can be collected", async () => {
    const { client, mutate } = await start();
    await mutate("CreateUserMutation", { name: "Di" });
    expect(client.extract()).toMatchObject({ "User:4": { name: "Di" } });
    expect(client.cache.gc()).toEqual(["User:4"]);
  });

  test("a merge function that throws is logged, and everything is invalidated", async () => {
    const merge = () => {
      throw new Error("no scores");
    };
    const { client, mutate } = await start({ typePolicies: { Post: { fields: { score: { merge } } } } });
    await client.query({ query });
    const logged = vi.mocked(console.error).mockImplementation(() => {});
    await mutate("UpdatePostMutation", retitle);
    expect(logged).toHaveBeenCalledOnce();
    logged.mockClear();
    expect(client.readQuery({ query })).toBeNull();
  });
});

withServer("urql", () => {
  test("a deletion does not make a pending optimistic list permanent", async () => {
    const network = await connect();
    const client = urqlClient(
      network,
      { cascade: true },
      {
        optimistic: { script: () => true },
        updates: {
          Mutation: {
            script(_data, _args, cache, { optimistic }) {
              if (optimistic) cache.link("Query", "posts", ["Post:1", "Post:2"]);
            },
          },
        },
      },
    );
    let data: unknown;
    const subscription = client.query(text("TitlesQuery"), {}).subscribe((result) => (data = result.data));
    await network.idle();
    const held = network.hold("mutation");
    const failing = client.mutation(text("ScriptMutation"), { sql: "SELECT 1 / 0" }).toPromise();
    await network.idle();
    held.reopen();
    await client.mutation(text("DeletePostMutation"), { id: "2" });
    await network.idle();
    held.release();
    await failing;
    await network.idle();
    subscription.unsubscribe();
    expect(data).toMatchObject(titled("A", "C", "D"));
  });

  test("the application's schema, keys, resolvers and updaters still work", async () => {
    const network = await connect();
    const [updatePost, logger] = [vi.fn(), vi.fn()];
    const client = urqlClient(
      network,
      { cascade: true },
      {
        schema: (await network.post({ query: getIntrospectionQuery() })).data as CacheExchangeOpts["schema"],
        keys: { Post: (post) => `#${String(post.id)}` },
        resolvers: { Post: { title: (post) => `${String(post.title)}.` } },
        updates: { Mutation: { updatePost } },
        logger,
      },
    );
    let data: unknown;
    const subscription = client.query(text("FeedQuery"), {}).subscribe((result) => (data = result.data));
    await network.idle();
    await client.mutation(text("UpdatePostMutation"), { id: "1", changes: { title: "New", editor_id: 3 } });
    await client.mutation(text("DeletePostMutation"), { id: "2" });
    await network.idle();
    subscription.unsubscribe();
    expect(data).toMatchObject({
      posts: [{ title: "New.", editor: { name: "Cy" } }, { title: "C." }, { title: "D." }],
    });
    expect(network.takeQueries()).toEqual(["FeedQuery"]);
    expect(updatePost).toHaveBeenCalledOnce();
    expect(logger.mock.calls.filter(([severity]) => severity !== "debug")).toEqual([]);
  });
});

withServer("Relay", () => {
  async function start(config = {}) {
    const network = await connect();
    const environment = createCascadeEnvironment({ url: network.url, fetch: network.fetch, ...config });
    const operation = Relay.createOperationDescriptor(artifact("ScoresQuery"), {});
    environment.retain(operation);
    await new Promise((complete) => environment.execute({ operation }).subscribe({ complete: () => complete(null) }));
    const rescore = () =>
      Relay.commitMutation(environment, {
        mutation: artifact("UpdatePostMutation"),
        variables: { id: "1", changes: { score: 9 } },
      });
    return { network, rescore, first: () => (environment.lookup(operation.fragment).data.posts as unknown[])[0] };
  }

  test("a @connection loses the edge of a deleted node, and follows the refetch", async () => {
    const app = await App.start("relay");
    const scroll = await app.watch("ScrollQuery");
    const page = (...ids: string[]) => ({ postsConnection: { edges: ids.map((id) => ({ node: { id } })) } });
    const held = app.network.hold("query");
    await app.mutate("DeletePostMutation", { id: "1" });
    expect(scroll.data()).toMatchObject(page("2", "3"));
    held.release();
    await app.network.idle();
    expect(scroll.data()).toMatchObject(page("2", "3", "4"));
  });

  test("a scheduler may defer the cascade", async () => {
    const { network, rescore, first } = await start({
      scheduler: { schedule: (task: () => void) => setTimeout(task), cancel: clearTimeout },
    });
    rescore();
    await network.idle();
    expect(first()).toEqual({ id: "1", score: 9 });
  });

  test("the cascade of a mutation that was disposed of still applies", async () => {
    const { network, rescore, first } = await start();
    rescore().dispose();
    await network.idle();
    expect(first()).toEqual({ id: "1", score: 9 });
  });
});

withServer("TanStack Query", () => {
  async function start(path = "/graphql") {
    const network = await connect();
    const queryClient = new QueryClient({ defaultOptions: { queries: { staleTime: Infinity, gcTime: Infinity } } });
    const endpoint = path === "/graphql" ? network : { url: new URL(path, network.url).href, fetch: undefined };
    const api = new CascadeClient({ url: endpoint.url, fetch: endpoint.fetch, queryClient });
    const mutate = (name: Name, variables: Variables) => api.mutationOptions(text(name)).mutationFn(variables);
    return {
      network,
      queryClient,
      api,
      mutate,
      titles: api.queryOptions<{ posts: unknown[] }>(parse(text("TitlesQuery"))),
    };
  }

  test("hydrated data is patched, and keeps the objects that did not change", async () => {
    const [server, { queryClient, mutate, titles }] = [await start(), await start()];
    await server.queryClient.fetchQuery(server.titles);
    hydrate(queryClient, JSON.parse(JSON.stringify(dehydrate(server.queryClient))));
    const posts = () => queryClient.getQueryData<{ posts: unknown[] }>(titles.queryKey)?.posts ?? [];
    const before = posts();
    await mutate("UpdatePostMutation", retitle);
    expect({ posts: posts() }).toMatchObject(titled("New", "B", "C", "D"));
    expect(posts()[1]).toBe(before[1]);
  });

  test("patching a stale query leaves it stale", async () => {
    const { queryClient, mutate, titles } = await start();
    await queryClient.fetchQuery(titles);
    await mutate("CreatePostMutation", create);
    await mutate("UpdatePostMutation", retitle);
    expect(await queryClient.fetchQuery(titles)).toMatchObject(titled("New", "B", "C", "D", "E"));
  });

  test("cancelling a background fetch does not undo a patch", async () => {
    const { network, queryClient, mutate, titles } = await start();
    await queryClient.fetchQuery(titles);
    network.hold("query");
    void new QueryObserver(queryClient, titles).refetch();
    await mutate("UpdatePostMutation", retitle);
    await queryClient.cancelQueries();
    expect(queryClient.getQueryData(titles.queryKey)).toMatchObject(titled("New", "B", "C", "D"));
  });

  test("a response with errors rejects with them and its data", async () => {
    const { mutate } = await start();
    const error = await mutate("ScriptMutation", { sql: "SELECT 1 / 0" }).catch((reason: unknown) => reason);
    expect(error).toBeInstanceOf(GraphQLResponseError);
    expect(error).toMatchObject({ data: { script: null }, errors: [{ extensions: { code: "VALIDATION_ERROR" } }] });
  });

  test("a response that is not GraphQL rejects with its status", async () => {
    const { queryClient, titles } = await start("/elsewhere");
    await expect(queryClient.fetchQuery(titles)).rejects.toThrow("status 404");
  });
});
