// The mutation that PostGraphile generates for fn_create_post returns the entity and the cascade as opaque JSON, and
// commits whatever the status. This one answers W4 as the other servers do, and reads nothing but the function's result.
import { sideEffectWithPgClient } from "postgraphile/@dataplan/pg";
import { get } from "postgraphile/grafast";
import { extendSchema } from "postgraphile/utils";

const typeDefs = /* GraphQL */ `
  extend type Mutation { createPost(input: CreatePostInput!): CreatePostResult! }
  input CreatePostInput { title: String!  content: String!  authorId: ID! }
  union CreatePostResult = CreatePostSuccess | MutationError
  type CreatePostSuccess { status: String!  post: Post  cascade: Cascade }
  type MutationError { status: String!  message: String }
  type Cascade { updated: [UpdatedEntity!]! }
  type UpdatedEntity { typename: String!  id: ID!  operation: String!  entity: CascadeNode }
  union CascadeNode = Post | User
  type Post { id: ID!  title: String!  author: User! }
  type User { id: ID!  name: String!  postCount: Int! }
`;

class Refusal extends Error {
  constructor({ status, message }) {
    super(message);
    this.payload = { __typename: "MutationError", status, message };
  }
}

async function createPost(client, { title, content, authorId }) {
  const { rows: [row] } = await client.query({
    name: "create_post",
    text: "SELECT status, message, entity, cascade FROM fn_create_post($1, $2, $3)",
    values: [title, content, authorId],
  });
  if (row.status !== "success") {
    throw new Refusal(row); // throwing rolls the transaction back
  }
  const updated = row.cascade.updated.map(({ __typename, id, operation, entity }) => (
    { typename: __typename, id, operation, entity: { ...entity, __typename } }
  ));
  return { __typename: "CreatePostSuccess", status: row.status, post: row.entity, cascade: { updated } };
}

function refused(error) {
  if (error instanceof Refusal) {
    return error.payload;
  }
  throw error;
}

const byTypename = { planType: ($value) => ({ $__typename: get($value, "__typename") }) };

export const CreatePostPlugin = extendSchema((build) => ({
  typeDefs,
  unions: { CreatePostResult: byTypename, CascadeNode: byTypename },
  objects: {
    Mutation: {
      plans: {
        createPost: (_, args) => sideEffectWithPgClient(build.pgExecutor, args.getRaw("input"),
          (client, input) => client.withTransaction((tx) => createPost(tx, input)).catch(refused)),
      },
    },
    User: { plans: { postCount: ($user) => get($user, "post_count") } },
  },
}));
