import type { Query, QueryClient } from "@tanstack/query-core";
import { Kind, parse, print, visit, type DocumentNode } from "graphql";
import type { Changes } from "../core/changes.js";
import { Coordinator } from "../core/coordinator.js";
import { follow } from "../core/follow.js";
import { postMutation, postQuery, type Endpoint, type ResponseBody } from "../core/http.js";
import { patchResult } from "../core/result.js";
import type { Json } from "../core/values.js";
import type { FollowOptions, SubscriptionClient } from "../index.js";
import { indexOf, type Key } from "./queries.js";

/** An operation, as text or as a parsed document. A `TypedDocumentNode` supplies the types of data and variables. */
export type Operation<Data, Variables> = string | (DocumentNode & { __apiType?: (variables: Variables) => Data });

export interface CascadeClientOptions extends Endpoint {
  queryClient: QueryClient;
}

/** The error with which a query or a mutation rejects when its response has errors. */
export class GraphQLResponseError extends Error {
  override readonly name = "GraphQLResponseError";

  constructor(
    readonly errors: NonNullable<ResponseBody["errors"]>,
    /** The partial data that came with the errors, if any. */
    readonly data: unknown,
  ) {
    super(errors.map((error) => error.message).join("\n"));
  }
}

/**
 * Makes options for TanStack Query's hooks. Each mutation's cascade is applied to the queries made from them.
 *
 * ```ts
 * const api = new CascadeClient({ url, queryClient });
 * useQuery(api.queryOptions(Posts, { limit: 10 }));
 * useMutation(api.mutationOptions(CreatePost));
 * ```
 */
export class CascadeClient {
  readonly #options: CascadeClientOptions;
  readonly #coordinator = new Coordinator();
  readonly #texts = new Map<string, string>();

  constructor(options: CascadeClientOptions) {
    this.#options = options;
  }

  queryOptions<Data = unknown, Variables extends object = Json>(
    operation: Operation<Data, Variables>,
    variables?: NoInfer<Variables>,
  ): { queryKey: readonly unknown[]; queryFn: (context: { signal: AbortSignal }) => Promise<Data> } {
    const body = { query: this.#text(operation), variables: { ...variables } };
    // The key holds all that is needed to patch the data, which may have been hydrated rather than fetched.
    const queryKey: Key = ["fraiseql", this.#options.url, body.query, body.variables];
    return {
      queryKey,
      queryFn: async ({ signal }) => {
        const reply = await postQuery(this.#options, body, this.#coordinator, () => this.#selections(queryKey), signal);
        return dataOf(reply) as Data;
      },
    };
  }

  mutationOptions<Data = unknown, Variables extends object = Json>(
    operation: Operation<Data, Variables>,
  ): { mutationFn: (variables: Variables) => Promise<Data> } {
    const query = this.#text(operation);
    return {
      mutationFn: async (variables) => {
        const changesSince = this.#coordinator.checkpoint();
        const body = { query, variables: { ...variables } as Json };
        const reply = await postMutation(this.#options, body, this.#coordinator);
        this.#coordinator.applyResponse(reply.extensions, changesSince, (changes) => this.#applyToAll(changes));
        return dataOf(reply) as Data;
      },
    };
  }

  /**
   * Applies all clients' changes, which it receives through a graphql-ws or graphql-sse client, to the queries. Returns
   * a function that stops it.
   */
  followCascades(subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
    return follow(subscriptions, this.#coordinator, (changes) => this.#applyToAll(changes), options);
  }

  #applyToAll(changes: Changes): void {
    const { queryClient, url } = this.#options;
    for (const query of indexOf(queryClient.getQueryCache()).affectedBy(changes, url)) this.#apply(query, changes);
  }

  #apply(query: Query, changes: Changes): void {
    const { queryClient } = this.#options;
    const { data, strategy } = patchResult(this.#selections(query.queryKey as Key), query.state.data, changes);
    const changed = data !== query.state.data;
    const fetching = query.state.fetchStatus !== "idle";
    const filters = { predicate: (other: Query) => other === query };
    // Unlike setQueryData, this leaves the query as stale as it was.
    if (changed) query.setState({ data });

    if (strategy === "REMOVE" && query.state.data !== undefined) {
      if (query.getObserversCount() === 0 && !fetching) return queryClient.removeQueries(filters);
      query.setState({ data: undefined, dataUpdatedAt: 0, status: "pending" });
      if (fetching) return;
    }
    // Restart a fetch that is in flight, because cancelling it would restore the data from before it began.
    if (!strategy && !(changed && fetching)) return;
    const refetchNow = fetching || (strategy === "REFETCH" && query.options.queryFn !== undefined);
    void queryClient.invalidateQueries({ ...filters, refetchType: refetchNow ? "all" : "active" });
  }

  #text(operation: string | DocumentNode): string {
    // Cache by text, because an application may parse its document again on each render.
    const source = typeof operation === "string" ? operation : print(operation);
    const text = this.#texts.get(source) ?? print(withTypenames(parse(source)));
    this.#texts.set(source, text);
    return text;
  }

  #selections(key: Key) {
    return indexOf(this.#options.queryClient.getQueryCache()).selections(key);
  }
}

function withTypenames(document: DocumentNode): DocumentNode {
  return visit(document, {
    Field: {
      leave(field) {
        const selections = field.selectionSet?.selections;
        const has = selections?.some(
          (node) => node.kind === Kind.FIELD && !node.alias && node.name.value === "__typename",
        );
        if (!selections || has) return undefined;
        const typename = { kind: Kind.FIELD, name: { kind: Kind.NAME, value: "__typename" } };
        return { ...field, selectionSet: { ...field.selectionSet, selections: [...selections, typename] } };
      },
    },
  });
}

function dataOf({ data, errors }: ResponseBody): unknown {
  if (errors?.length) throw new GraphQLResponseError(errors, data);
  return data;
}
