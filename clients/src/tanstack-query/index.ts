import type { Query, QueryClient } from "@tanstack/query-core";
import { Kind, parse, print, visit, type DocumentNode } from "graphql";
import type { Changes } from "../core/changes.js";
import { selectionsOf } from "../core/document.js";
import { follow } from "../core/follow.js";
import { postMutation, postQuery, type Endpoint, type Reply } from "../core/http.js";
import { Journal } from "../core/journal.js";
import { patchResult } from "../core/result.js";
import type { Json } from "../core/values.js";
import type { FollowOptions, SubscriptionClient } from "../index.js";

/** An operation as text or parsed. A `TypedDocumentNode` gives its types to the data and the variables. */
export type Operation<Data, Variables> = string | (DocumentNode & { __apiType?: (variables: Variables) => Data });

export interface CascadeClientOptions extends Endpoint {
  queryClient: QueryClient;
}

/** What a query or a mutation rejects with when its response lists errors. */
export class GraphQLResponseError extends Error {
  override readonly name = "GraphQLResponseError";

  constructor(
    readonly errors: NonNullable<Reply["errors"]>,
    /** Whatever came with the errors. */
    readonly data: unknown,
  ) {
    super(errors.map((error) => error.message).join("\n"));
  }
}

type Key = readonly ["fraiseql", url: string, query: string, variables: Json];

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
  readonly #journal = new Journal();
  readonly #texts = new Map<string, string>();
  readonly #documents = new Map<string, DocumentNode>();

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
      queryFn: async ({ signal }) =>
        dataOf(await postQuery(this.#options, body, this.#journal, () => this.#selections(queryKey), signal)) as Data,
    };
  }

  mutationOptions<Data = unknown, Variables extends object = Json>(
    operation: Operation<Data, Variables>,
  ): { mutationFn: (variables: Variables) => Promise<Data> } {
    const query = this.#text(operation);
    return {
      mutationFn: async (variables) => {
        const missed = this.#journal.start();
        const reply = await postMutation(this.#options, { query, variables: { ...variables } as Json }, this.#journal);
        this.#journal.land(reply.extensions, missed, (changes) => this.#applyToAll(changes));
        return dataOf(reply) as Data;
      },
    };
  }

  /** Applies everyone's changes to the queries, until the result is called. Give it a graphql-ws or graphql-sse client. */
  followCascades(subscriptions: SubscriptionClient, options?: FollowOptions): () => void {
    return follow(subscriptions, this.#journal, (changes) => this.#applyToAll(changes), options);
  }

  #applyToAll(changes: Changes): void {
    const { queryClient, url } = this.#options;
    for (const query of queryClient.getQueryCache().findAll({ queryKey: ["fraiseql", url] })) this.#apply(query, changes);
  }

  #apply(query: Query, changes: Changes): void {
    const { queryClient } = this.#options;
    const { data, strategy } = patchResult(this.#selections(query.queryKey as Key), query.state.data, changes);
    const changed = data !== query.state.data;
    const fetching = query.state.fetchStatus !== "idle";
    const filters = { queryKey: query.queryKey, predicate: (other: Query) => other === query };
    // Unlike setQueryData, this leaves the query as stale as it was.
    if (changed) query.setState({ data });

    if (strategy === "REMOVE" && query.state.data !== undefined) {
      if (query.getObserversCount() === 0 && !fetching) return queryClient.removeQueries(filters);
      query.setState({ data: undefined, dataUpdatedAt: 0, status: "pending" });
      if (fetching) return;
    }
    // A fetch under way starts anew, since cancelling it would put back the data from before it began.
    if (!strategy && !(changed && fetching)) return;
    const now = fetching || (strategy === "REFETCH" && query.options.queryFn !== undefined);
    void queryClient.invalidateQueries({ ...filters, refetchType: now ? "all" : "active" });
  }

  #text(operation: string | DocumentNode): string {
    // By text, since a document may be parsed anew at each render.
    const source = typeof operation === "string" ? operation : print(operation);
    const text = this.#texts.get(source) ?? print(withTypenames(parse(source)));
    this.#texts.set(source, text);
    return text;
  }

  #selections([, , query, variables]: Key) {
    const document = this.#documents.get(query) ?? parse(query, { noLocation: true });
    this.#documents.set(query, document);
    return selectionsOf(document, variables);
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

function dataOf({ data, errors }: Reply): unknown {
  if (errors?.length) throw new GraphQLResponseError(errors, data);
  return data;
}
