// relay-runtime is CommonJS, and Node exposes all of its members only through the default export.
import Relay, {
  type ConcreteRequest,
  type Disposable,
  type Environment,
  type EnvironmentConfig,
  type GraphQLResponse,
  type OperationDescriptor,
  type RequestParameters,
  type Variables,
} from "relay-runtime";
import type { Changes } from "../core/changes.js";
import { Coordinator } from "../core/coordinator.js";
import { follow } from "../core/follow.js";
import { postMutation, postQuery, type Endpoint } from "../core/http.js";
import { reconcile } from "../core/reconcile.js";
import { isList, isObject } from "../core/values.js";
import type { FollowOptions, SubscriptionClient } from "../index.js";
import { getDataID } from "./ids.js";
import { selectionsOf } from "./selections.js";
import { load, save } from "./store.js";

export interface CascadeEnvironmentConfig extends Endpoint, Omit<EnvironmentConfig, "network" | "getDataID"> {
  /** A client of graphql-ws or graphql-sse, for the application's own subscriptions. */
  subscriptions?: SubscriptionClient;
}

/**
 * Makes a Relay environment whose network layer asks for each mutation's cascade and applies it to the store.
 *
 * ```ts
 * const environment = createCascadeEnvironment({ url: "/graphql" });
 * ```
 */
export function createCascadeEnvironment(config: CascadeEnvironmentConfig): Environment {
  return new CascadeEnvironment(config);
}

/**
 * Applies all clients' changes to an environment from `createCascadeEnvironment`. Returns a function that stops it.
 *
 * ```ts
 * const stop = followCascades(environment, createClient({ url })); // from graphql-ws or graphql-sse
 * ```
 */
export function followCascades(
  environment: Environment,
  subscriptions: SubscriptionClient,
  options?: FollowOptions,
): () => void {
  if (environment instanceof CascadeEnvironment) return environment.follow(subscriptions, options);
  throw new TypeError("followCascades needs an environment from createCascadeEnvironment");
}

class CascadeEnvironment extends Relay.Environment {
  readonly #endpoint: Endpoint;
  readonly #coordinator = new Coordinator();
  /** The queries being shown, which Relay retains. There is one entry for each call of `retain`. */
  readonly #retained = new Set<{ operation: OperationDescriptor }>();
  /** Finds a compiled request from its parameters, which are all that the network layer receives. */
  readonly #requests = new WeakMap<RequestParameters, ConcreteRequest>();

  constructor({ url, fetch, extensions, subscriptions, ...config }: CascadeEnvironmentConfig) {
    super({
      ...config,
      getDataID,
      network: Relay.Network.create(
        (params, variables) => this.#send(params, variables),
        subscriptions && ((params, variables) => subscribe(subscriptions, params, variables)),
      ),
    });
    this.#endpoint = { url, fetch, extensions };
  }

  follow(subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
    return follow(subscriptions, this.#coordinator, (changes) => this.#apply(changes), options);
  }

  override retain(operation: OperationDescriptor): Disposable {
    const { node } = operation.request;
    const retention = super.retain(operation);
    const entry = { operation };
    this.#requests.set(node.params, node);
    if (node.params.operationKind === "query" && node.params.text) this.#retained.add(entry);
    return {
      dispose: () => {
        this.#retained.delete(entry);
        retention.dispose();
      },
    };
  }

  override execute(config: Parameters<Environment["execute"]>[0]): ReturnType<Environment["execute"]> {
    const { node } = config.operation.request;
    this.#requests.set(node.params, node);
    return super.execute(config);
  }

  #send(params: RequestParameters, variables: Variables) {
    return Relay.Observable.create<GraphQLResponse>((sink) => {
      const body = { query: textOf(params), variables };
      const abort = new AbortController();
      const changesSince = this.#coordinator.checkpoint();
      const selections = () => {
        const request = this.#requests.get(params);
        return request && selectionsOf(request, variables);
      };
      const reply =
        params.operationKind === "mutation"
          ? postMutation(this.#endpoint, body, this.#coordinator)
          : postQuery(this.#endpoint, body, this.#coordinator, selections, abort.signal);
      reply.then(
        (response) => {
          sink.next(response as GraphQLResponse);
          sink.complete();
          // Apply the cascade last. Relay has now written the mutation's payload, which may hold older states. It has
          // also read the payload back for onCompleted, which would otherwise lack what the cascade deletes or evicts.
          this.#coordinator.applyResponse(response.extensions, changesSince, (changes) => this.#apply(changes));
        },
        (error: Error) => {
          if (!sink.closed) sink.error(error);
        },
      );
      return () => abort.abort();
    });
  }

  #apply(changes: Changes): void {
    // Relay reverts its optimistic updates while an updater runs.
    this.commitUpdate((store) => {
      const requests = new Map([...this.#retained].map(({ operation: { request } }) => [request.identifier, request]));
      const watched = [...requests.values()].map(({ node, variables }) => ({
        node,
        variables,
        selections: selectionsOf(node, variables),
      }));
      const graph = load(this.getStore().getSource());
      const outdated = reconcile(graph, changes, watched, this.#coordinator);
      save(store, graph, changes);
      // Start the refetches before subscribers are notified, so that a fragment that lacks data can suspend on one.
      for (const { node, variables } of outdated) {
        let failed = false;
        const ended = this.#coordinator.beginRefetch((eviction) => {
          // After a failed refetch, evicting the stale fields would break the components that show them.
          if (!failed) this.#apply(eviction);
        });
        Relay.fetchQuery(this, node, variables).subscribe({
          error: () => {
            failed = true;
            this.commitUpdate((all) => all.getRoot().invalidateRecord());
            ended();
          },
          complete: ended,
        });
      }
    });
  }
}

function textOf({ name, text }: RequestParameters): string {
  if (!text) throw new Error(`${name} has no text, and this adapter sends no document by its id`);
  return text;
}

function subscribe(client: SubscriptionClient, params: RequestParameters, variables: Variables) {
  return Relay.Observable.create<GraphQLResponse>((sink) =>
    client.subscribe(
      { query: textOf(params), variables },
      {
        next: (response) => sink.next(response as GraphQLResponse),
        error(cause) {
          // graphql-ws may report a list of GraphQL errors or a close event instead of an Error.
          const first = isList(cause) ? cause[0] : cause;
          const reason = isObject(first) ? (first.message ?? first.reason) : first;
          sink.error(cause instanceof Error ? cause : new Error(`${params.name} failed: ${reason}`, { cause }));
        },
        complete: () => sink.complete(),
      },
    ),
  );
}
