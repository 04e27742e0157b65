/** What one or more mutations changed: the value of a response's `extensions.cascade`. */
export interface Cascade {
  /** Every state of each created or updated entity, in order. */
  updated: UpdatedEntity[];
  deleted: DeletedEntity[];
  invalidations: QueryInvalidation[];
  metadata: CascadeMetadata;
}

export interface UpdatedEntity {
  __typename: string;
  id: string;
  operation: "CREATED" | "UPDATED";
  /** Some or all of the entity's fields, with `__typename` at every depth. */
  entity: Record<string, unknown> | null;
}

export interface DeletedEntity {
  __typename: string;
  id: string;
  operation: "DELETED";
  entity?: Record<string, unknown> | null;
  deletedAt?: string;
}

/** A hint that cached results of some queries may be out of date. */
export interface QueryInvalidation {
  /** The name of a root field, or a prefix of the name. It is absent only for the scope `ALL`. */
  query_name?: string;
  /** The same name, as clients of the GraphQL Cascade specification read it. */
  queryName?: string;
  strategy: "INVALIDATE" | "REFETCH" | "REMOVE";
  scope: "EXACT" | "PREFIX" | "ALL";
  /**
   * Narrows the scope `ALL` to results that select this field on an object of this type, as in `Post.comments`.
   * `arguments` and `fields` are then about that field's arguments.
   */
  field?: string;
  /** Narrows the hint to results whose arguments include these. */
  arguments?: Record<string, unknown>;
  /**
   * Narrows the hint to results whose arguments filter or sort by one of these fields. With the scope `ALL` and no
   * `field`, the arguments of any field count, at any depth.
   */
  fields?: string[];
}

export interface CascadeMetadata {
  timestamp: string;
  affectedCount: number;
  depth: number;
  transactionId?: string;
  /** Whether the server omitted some changes, in which case any cached result may be out of date. */
  truncated: boolean;
  /** Each `Type.field` that is a JSON scalar whose value may hold a `__typename` key. */
  jsonFields?: string[];
}

/** The part of a `graphql-ws` or `graphql-sse` client that this package uses. */
export interface SubscriptionClient {
  subscribe(
    payload: { query: string; variables?: Record<string, unknown> },
    sink: {
      next(response: { data?: unknown; errors?: readonly unknown[]; extensions?: unknown }): void;
      error(error: unknown): void;
      complete(): void;
    },
  ): () => void;
}

export interface FollowOptions {
  /** Called if the server refuses the subscription, which is then not retried. The default logs the error. */
  onError?: (error: Error) => void;
}
