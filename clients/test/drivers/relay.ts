import { createRequire } from "node:module";
import { join } from "node:path";
import Relay, {
  type ConcreteRequest,
  type GraphQLResponse,
  type ReaderFragment,
  type SingularReaderSelector,
} from "relay-runtime";
import { inject } from "vitest";
import { createCascadeEnvironment, followCascades } from "../../src/relay/index.js";
import { getDataID } from "../../src/relay/ids.js";
import type { Network } from "../support/network.js";
import type { Connect } from "./driver.js";

export function artifact<T = ConcreteRequest>(name: string): T {
  return createRequire(import.meta.url)(join(inject("servers")?.relay ?? "", `${name}.graphql.js`)) as T;
}

function plainEnvironment({ url, fetch }: Network) {
  const network = Relay.Network.create(async (params, variables) => {
    const response = await fetch(url, { body: JSON.stringify({ query: params.text, variables }) });
    return (await response.json()) as GraphQLResponse;
  });
  return new Relay.Environment({ network, getDataID });
}

export const relay: Connect = (network, { cascade, extensions, subscriptions }) => {
  const environment = cascade
    ? createCascadeEnvironment({ url: network.url, fetch: network.fetch, extensions, subscriptions })
    : plainEnvironment(network);

  /** Merges the data of fragments into their parents, as the components under a query would read it. */
  function unmask(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(unmask);
    if (typeof value !== "object" || value === null) return value;
    const { __fragments = {}, ...fields } = value as Record<string, object>;
    const own = Object.entries(fields).filter(([key]) => key !== "__id" && key !== "__fragmentOwner");
    const spread = Object.keys(__fragments).map((name) => {
      return unmask(
        environment.lookup(Relay.getSelector(artifact<ReaderFragment>(name), value) as SingularReaderSelector).data,
      );
    });
    return [Object.fromEntries(own.map(([key, field]) => [key, unmask(field)])), ...spread].reduce(combine);
  }

  return {
    watch(name, variables) {
      const request = artifact(name);
      const operation = Relay.createOperationDescriptor(request, variables);
      const retention = environment.retain(operation);
      let ready = false;
      let snapshot = environment.lookup(operation.fragment);
      const subscription = environment.subscribe(snapshot, (next) => (snapshot = next));
      const fetching = Relay.fetchQuery(environment, request, variables, { fetchPolicy: "store-or-network" }).subscribe(
        {
          next: () => (ready = true),
          error() {},
        },
      );
      return {
        data: () => (ready && !snapshot.isMissingData ? unmask(snapshot.data) : undefined),
        stop() {
          fetching.unsubscribe();
          subscription.dispose();
          retention.dispose();
        },
      };
    },
    mutate: (name, variables, optimistic) =>
      new Promise((resolve, reject) => {
        Relay.commitMutation(environment, {
          mutation: artifact(name),
          variables,
          optimisticResponse: (optimistic && {
            updatePost: {
              __typename: "UpdatePostSuccess",
              post: { id: "1", ...optimistic },
            },
          }) as never,
          onCompleted: (data, errors) => (errors ? reject(new Error(errors[0]?.message)) : resolve(data)),
          onError: reject,
        });
      }),
    follow: (...args) => followCascades(environment, ...args),
    subscribe(name) {
      let data: unknown;
      const onNext = (next: unknown) => (data = next);
      const { dispose } = Relay.requestSubscription(environment, { subscription: artifact(name), variables: {}, onNext });
      return { data: () => data, stop: dispose };
    },
    dump() {
      const records = Object.entries(environment.getStore().getSource().toJSON());
      // A mutation's own root is not part of any query, and a deleted record leaves null under its id.
      return JSON.stringify(records.filter(([id, record]) => record && !id.startsWith("client:local")));
    },
  };
};

function combine(a: unknown, b: unknown): unknown {
  if (typeof a !== "object" || a === null || typeof b !== "object" || b === null) return b;
  const first = a as Record<string, unknown>;
  return {
    ...first,
    ...Object.fromEntries(Object.entries(b).map(([key, value]) => [key, combine(first[key], value)])),
  };
}
