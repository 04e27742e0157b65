// relay-runtime is CommonJS, of which Node offers only the default export in full.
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
import { follow } from "../core/follow.js";
import { postMutation, postQuery, type Endpoint } from "../core/http.js";
import { Journal } from "../core/journal.js";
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
 * Applies everyone's changes to the store of an environment from `createCascadeEnvironment`, until the result is called.
 *
 * ```ts
 * const stop = followCascades(environment, createClient({ url })); // of graphql-ws or graphql-sse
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
  readonly #journal = new Journal();
  /** Relay retains a query for as long as it is shown. One entry for each call of retain. */
  readonly #retained = new Set<{ operation: OperationDescriptor }>();
  /** The network layer is given only the parameters of a request. */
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
    return follow(subscriptions, this.#journal, (changes) => this.#apply(changes), options);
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
      const missed = this.#journal.start();
      const selections = () => {
        const request = this.#requests.get(params);
        return request && selectionsOf(request, variables);
      };
      const reply =
        params.operationKind === "mutation"
          ? postMutation(this.#endpoint, body, this.#journal)
          : postQuery(this.#endpoint, body, this.#journal, selections, abort.signal);
      reply.then(
        (response) => {
          sink.next(response as GraphQLResponse);
          sink.complete();
          // By now Relay has written a mutation's payload, which may hold older states, and has read it back for
          // onCompleted, which would miss whatever the cascade deletes or evicts.
          this.#journal.land(response.extensions, missed, (changes) => this.#apply(changes));
        },
        (error: Error) => {
          if (!sink.closed) sink.error(error);
        },
      );
      return () => abort.abort();
    });
  }

  #apply(changes: Changes): void {
    // Relay lifts its optimistic updates off the store while an updater runs.
    this.commitUpdate((store) => {
      const requests = new Map([...this.#retained].map(({ operation: { request } }) => [request.identifier, request]));
      const watched = [...requests.values()].map(({ node, variables }) => ({
        node,
        variables,
        selections: selectionsOf(node, variables),
      }));
      const graph = load(this.getStore().getSource());
      const outdated = reconcile(graph, changes, watched, this.#journal);
      save(store, graph, changes);
      // These start before anything is notified, so that a fragment which lacks data finds a request to suspend on.
      for (const { node, variables } of outdated) {
        let failed = false;
        const ended = this.#journal.refetching((rest) => failed || this.#apply(rest));
        // Evicting what a failed refetch leaves behind would break the components that show it.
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
          // graphql-ws also fails with GraphQL errors, and with a close event.
          const first = isList(cause) ? cause[0] : cause;
          const reason = isObject(first) ? (first.message ?? first.reason) : first;
          sink.error(cause instanceof Error ? cause : new Error(`${params.name} failed: ${reason}`, { cause }));
        },
        complete: () => sink.complete(),
      },
    ),
  );
}
