// Each function makes one library's client, with the adapter, on a `fetch`. A query is a root field and a topic.
import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { QueryClient, QueryObserver } from "@tanstack/query-core";
import { Client, fetchExchange } from "@urql/core";
import Relay from "relay-runtime";
import { CascadeLink } from "../dist/apollo/index.js";
import { createCascadeEnvironment } from "../dist/relay/index.js";
import { CascadeClient } from "../dist/tanstack-query/index.js";
import { cascadeExchange } from "../dist/urql/index.js";

const url = "http://localhost/graphql";
const post = "{ id title author { id name } }";
const query = (field) => `query ${field}($topic: Int) { ${field}(topic: $topic) ${post} }`;
const mutation = `mutation edit { edit ${post} }`;

function apollo(fetch) {
  const link = ApolloLink.from([new CascadeLink(), new HttpLink({ uri: url, fetch })]);
  const client = new ApolloClient({ cache: new InMemoryCache(), link });
  const options = (field, topic) => ({ query: gql(query(field)), variables: { topic } });
  return {
    load: (field, topic) => client.query(options(field, topic)),
    watch: (field, topic, show) => client.watchQuery(options(field, topic)).subscribe(({ data }) => show(data)),
    mutate: () => client.mutate({ mutation: gql(mutation) }),
    extract: () => client.cache.extract(),
  };
}

function urql(fetch) {
  // With an updater, Graphcache does not invalidate a type because of a mutation's result.
  const exchanges = [cascadeExchange({ updates: { Mutation: { edit() {} } } }), fetchExchange];
  const client = new Client({ url, fetch, preferGetMethod: false, exchanges });
  return {
    load: (field, topic) => client.query(query(field), { topic }).toPromise(),
    watch: (field, topic, show) => client.query(query(field), { topic }).subscribe(({ data }) => show(data)),
    mutate: () => client.mutation(mutation, {}).toPromise(),
  };
}

/** Returns what relay-compiler makes of an operation. */
function compiled(operationKind, name, text) {
  const isQuery = operationKind === "query";
  const scalar = (name) => ({ kind: "ScalarField", name });
  const linked = (name, concreteType, ...selections) => ({ kind: "LinkedField", name, concreteType, selections });
  const author = linked("author", "User", scalar("id"), scalar("name"));
  const args = isQuery ? [{ kind: "Variable", name: "topic", variableName: "topic" }] : null;
  const selections = [{ ...linked(name, "Post", scalar("id"), scalar("title"), author), args, plural: isQuery }];
  const common = { name, selections, argumentDefinitions: isQuery ? [{ kind: "LocalArgument", name: "topic" }] : [] };
  return {
    kind: "Request",
    fragment: { ...common, kind: "Fragment", type: isQuery ? "Query" : "Mutation" },
    operation: { ...common, kind: "Operation" },
    params: { cacheID: name, name, operationKind, text, metadata: {} },
  };
}

function relay(fetch) {
  // The release buffer keeps the queries that are not watched.
  const store = new Relay.Store(new Relay.RecordSource(), { gcReleaseBufferSize: Infinity });
  const environment = createCascadeEnvironment({ url, fetch, store });
  const request = (field) => compiled("query", field, query(field));
  const edit = compiled("mutation", "edit", mutation);
  return {
    load: (field, topic) => Relay.fetchQuery(environment, request(field), { topic }).toPromise(),
    watch(field, topic, show) {
      const operation = Relay.createOperationDescriptor(request(field), { topic });
      environment.retain(operation);
      environment.subscribe(environment.lookup(operation.fragment), ({ data }) => show(data));
    },
    mutate: () =>
      new Promise((onCompleted, onError) => {
        Relay.commitMutation(environment, { mutation: edit, variables: {}, onCompleted, onError });
      }),
  };
}

function tanstack(fetch) {
  const queryClient = new QueryClient({ defaultOptions: { queries: { staleTime: Infinity, gcTime: Infinity } } });
  const api = new CascadeClient({ url, fetch, queryClient });
  const options = (field, topic) => api.queryOptions(query(field), { topic });
  return {
    load: (field, topic) => queryClient.fetchQuery(options(field, topic)),
    watch: (field, topic, show) =>
      new QueryObserver(queryClient, options(field, topic)).subscribe(({ data }) => show(data)),
    mutate: () => api.mutationOptions(mutation).mutationFn({}),
    // The cache is not normalised, so the application itself must write a mutation's result.
    write: ({ edit }) =>
      queryClient.setQueryData(options("posts", 0).queryKey, ({ posts }) => ({ posts: posts.with(0, edit) })),
  };
}

export const clients = { "Apollo Client": apollo, urql, Relay: relay, "TanStack Query": tanstack };
