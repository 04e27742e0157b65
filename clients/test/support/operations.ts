const postArguments = "$where: PostBoolExp, $orderBy: [PostOrderBy!], $limit: Int = 50, $offset: Int";
const postPayload = "post { id title author { id postCount } }";

// Each is named for its key, as relay-compiler asks.
const bodies = {
  PostsQuery: `(${postArguments}) { posts(where: $where, orderBy: $orderBy, limit: $limit, offset: $offset) { id title } }`,
  TitlesQuery: "{ posts { id title } }",
  ScoresQuery: "{ posts { id score } }",
  TopQuery:
    "($least: Int = 2) { posts(where: {score: {_gte: $least}}, orderBy: [{score: DESC}], limit: 3) { id score } }",
  FeedQuery: `{ posts { id title commentCount author { id name postCount } editor { id name }
    comments { id body author { id name } } } }`,
  AliasedQuery: `($brief: Boolean = false) {
      first: post(id: "1") { ...AliasedQuery_post }
      all: posts { key: id ... on Post { title: score } ...AliasedQuery_post by: author { posts: postCount @skip(if: $brief) } }
    }
    fragment AliasedQuery_post on Post { id heading: title by: author { id called: name } }`,
  BylinesQuery: "{ posts(limit: 40) { id author { name } } }",
  PostQuery: "($id: ID!) { post(id: $id) { id title author { id name } comments { id body } } }",
  ShoutQuery: '{ post(id: "1") { id score title(upper: true) } }',
  UserQuery:
    "($id: ID!) { user(id: $id) { id name tags settings address { city street } pastAddresses { city street } } }",
  UsersQuery: "{ users(orderBy: [{name: ASC}]) { id name postCount } }",
  CommentsQuery: "{ comments { id body author { id name } } }",
  TotalQuery: "{ postTotal }",

  CreateUserMutation: "($name: String!) { createUser(name: $name) { __typename } }",
  UpdateUserMutation: "($id: ID!, $changes: JSON!) { updateUser(id: $id, changes: $changes) { __typename } }",
  DeleteUserMutation: "($id: ID!) { deleteUser(id: $id) }",
  CreatePostMutation: `($title: String!, $authorId: ID!) {
    createPost(title: $title, authorId: $authorId) { ... on CreatePostSuccess { ${postPayload} } } }`,
  UpdatePostMutation: `($id: ID!, $changes: JSON!) {
    updatePost(id: $id, changes: $changes) { __typename ... on UpdatePostSuccess { post { id title } } } }`,
  DeletePostMutation: `($id: ID!) { deletePost(id: $id) { ... on DeletePostSuccess { ${postPayload} } } }`,
  CreateCommentMutation: `($body: String!, $postId: ID!, $authorId: ID!) {
    createComment(body: $body, postId: $postId, authorId: $authorId) { __typename } }`,
  DeleteCommentMutation: "($id: ID!) { deleteComment(id: $id) }",
  ShoutPostsMutation: "{ shoutPosts }",
  ScriptMutation: '($sql: String = "SELECT", $cascade: JSON) { script(sql: $sql, cascade: $cascade) }',
  TwoScriptsMutation: `($first: String!, $firstCascade: JSON, $second: String!, $secondCascade: JSON) {
    first: script(sql: $first, cascade: $firstCascade) second: script(sql: $second, cascade: $secondCascade) }`,
  UpdateThenScriptMutation: `($changes: JSON!, $sql: String!, $cascade: JSON) {
    updatePost(id: "1", changes: $changes) { ... on UpdatePostSuccess { ${postPayload} } } script(sql: $sql, cascade: $cascade) }`,
};

export type Name = keyof typeof bodies;
export type Variables = Record<string, unknown>;

export const names = Object.keys(bodies) as Name[];

export function text(name: Name): string {
  return `${name.endsWith("Query") ? "query" : "mutation"} ${name} ${bodies[name]}`;
}

/** The server has no entity field that takes arguments. The tests declare one to Relay, and take it out of requests. */
export const fieldArgument = { declared: "(upper: Boolean)", used: /\(upper: true\)/g };
