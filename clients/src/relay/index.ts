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
import { postMutation, postQuery, type Endpoint } from "../core/http.js";
import { Journal } from "../core/journal.js";
import { reconcile } from "../core/reconcile.js";
import { getDataID } from "./ids.js";
import { selectionsOf } from "./selections.js";
import { load, save } from "./store.js";

export interface CascadeEnvironmentConfig extends Endpoint, Omit<EnvironmentConfig, "network" | "getDataID"> {}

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

class CascadeEnvironment extends Relay.Environment {
  readonly #endpoint: Endpoint;
  readonly #journal = new Journal();
  /** Relay retains a query for as long as it is shown. One entry for each call of retain. */
  readonly #retained = new Set<{ operation: OperationDescriptor }>();
  /** The network layer is given only the parameters of a request. */
  readonly #requests = new WeakMap<RequestParameters, ConcreteRequest>();

  constructor({ url, fetch, extensions, ...config }: CascadeEnvironmentConfig) {
    super({
      ...config,
      getDataID,
      network: Relay.Network.create((params, variables) => this.#send(params, variables)),
    });
    this.#endpoint = { url, fetch, extensions };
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
      if (!params.text) throw new Error(`${params.name} has no text, and fraiseql does not serve persisted queries`);
      const body = { query: params.text, variables };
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
