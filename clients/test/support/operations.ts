const postArguments = "$where: PostBoolExp, $orderBy: [PostOrderBy!], $limit: Int = 50, $offset: Int";
const postPayload = "post { id title author { id postCount } }";
const page =
  "totalCount edges { cursor node { id title } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }";

// Operations whose names start with Exposed are for test/exposed. Each is named after its key, as relay-compiler
// requires.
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
  UserQuery:
    "($id: ID!) { user(id: $id) { id name tags settings address { city street } pastAddresses { city street } } }",
  UsersQuery: "{ users(orderBy: [{name: ASC}]) { id name postCount } }",
  CommentsQuery: "{ comments { id body author { id name } } }",
  TotalQuery: "{ postTotal }",

  RepliesQuery: `($where: CommentBoolExp, $orderBy: [CommentOrderBy!], $limit: Int) {
    posts { id replies(where: $where, orderBy: $orderBy, limit: $limit) { id body } } }`,
  ThreadQuery: "($id: ID!) { post(id: $id) { id replies { id body } repliesAggregate { aggregate { count } } } }",
  BusiestQuery: `{ posts(orderBy: [{repliesAggregate: {count: DESC}}], limit: 1) {
    id replies { id body } repliesAggregate { aggregate { count } } } }`,
  WritersQuery: "{ comments { id post { id title writer { id name } } } }",
  ShelvesQuery: `($where: PostBoolExp, $orderBy: [PostOrderBy!], $limit: Int) {
    users { id posts(where: $where, orderBy: $orderBy, limit: $limit) { id title score } } }`,
  PeopleQuery:
    "($where: UserBoolExp, $orderBy: [UserOrderBy!]) { users(where: $where, orderBy: $orderBy) { id name } }",
  DistinctQuery: "{ posts(distinctOn: [score]) { id title } }",
  StatsQuery: `($where: PostBoolExp) { postsAggregate(where: $where, limit: 2) {
    aggregate { count sum { score } min { id score } max { id score } } nodes { id title }
    groupBy(columns: [score]) { key { id score } aggregate { count } } } }`,
  CountsQuery: "{ users { id postsAggregate { aggregate { count } nodes { id title } } } }",
  SumsQuery: "{ users { id postsAggregate { aggregate { sum { score } max { id title } } } } }",
  PageQuery: `($first: Int, $last: Int, $after: Cursor, $filter: PostBoolExp, $orderBy: [PostOrderBy!]) {
    postsConnection(first: $first, last: $last, after: $after, filter: $filter, orderBy: $orderBy) { ${page} } }`,
  PagesQuery: `{ users { id postsConnection(first: 2, orderBy: [{score: DESC}]) { ${page} nodes { id score } } } }`,
  FirstNodeQuery: "{ postsConnection(first: 1) { edges { node { id } } } }",
  FirstEdgeQuery: "{ postsConnection(first: 1) { edges { cursor node { id } } } }",
  ScrollQuery: `{ postsConnection(first: 3) @connection(key: "Scroll_postsConnection") { edges { node { id title } } } }`,
  NodeQuery: `($nodeId: ID!) { node(nodeId: $nodeId) {
    nodeId ... on Post { id title replies { id } } ... on User { id name } } }`,
  PathQuery: `($path: String) { users { id theme: settings(path: "$.theme") part: settings(path: $path) } }`,

  ExposedListQuery: `($where: post_bool_exp, $order: [post_order_by!], $distinct: [post_select_column!]) {
    post(where: $where, order_by: $order, distinct_on: $distinct) { id title author { id full_name } } }`,
  ExposedPostQuery: "($id: Int!) { post_by_pk(id: $id) { id title like_count } }",
  ExposedAuthorsQuery: `{ author { id theme: settings(path: "theme") posts(order_by: [{like_count: desc}], limit: 2) { id title }
    posts_connection(first: 2) { ${page} } } }`,
  ExposedStatsQuery: `{ author { id posts_aggregate { aggregate { count sum { id like_count } min { id title } max { id like_count } } } }
    post_aggregate { group_by(columns: [like_count]) { key { like_count } aggregate { avg { id } } } } }`,
  ExposedTitlesQuery: "{ post { title } }",
  ExposedComputedQuery: '{ author { id likes posts { id label other: label(prefix: "#") } } }',
  ExposedLikeMutation: "($id: Int!) { like_post(post_id: $id) }",
  ExposedScriptMutation: "($sql: String!, $cascade: jsonb) { script(sql: $sql, cascade: $cascade) }",

  TitlesSubscription: "{ posts { id title } }",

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
  LockPostMutation: "($id: ID!) { lockPost(id: $id) { __typename ... on PostLocked { postId title from { city } } } }",
  LockPostUntypedMutation: "($id: ID!) { lockPost(id: $id) { __typename ... on MutationError { code } } }",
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
  return `${/[A-Z][a-z]+$/.exec(name)?.[0].toLowerCase()} ${name} ${bodies[name]}`;
}

/** Returns the nodeId that the server would return, so that a test can refer to a row before it exists. */
export function nodeId(typename: string, id: number): string {
  return btoa(`["${typename}", ${id}]`);
}
