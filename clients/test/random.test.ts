import { describe, expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";
import { nodeId, text, type Name, type Variables } from "./support/operations.js";
import { Stream, transports } from "./support/stream.js";

// For a longer search: SEEDS=50 STEPS=40 npx vitest run random
const seeds = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, i) => i + 1);
const steps = Number(process.env.STEPS ?? 12);

type Call = [Name, Variables?];

const withIds: Call[] = [
  ["FeedQuery"],
  ["AliasedQuery"],
  ["ScoresQuery"],
  ["TopQuery"],
  ["UsersQuery"],
  ["CommentsQuery"],
  ["PostsQuery", { orderBy: [{ title: "ASC" }], limit: 3 }],
  ["PostsQuery", { limit: 2, offset: 2 }],
  ["PostsQuery", { where: { commentCount: { _gt: 0 } } }],
  ["PostQuery", { id: "2" }],
  ["PostQuery", { id: "6" }],
  ["UserQuery", { id: "1" }],
  ["UserQuery", { id: "4" }],
];

const related: Call[] = [
  ["WritersQuery"],
  ["BusiestQuery"],
  ["ThreadQuery", { id: "1" }],
  ["RepliesQuery", { where: { author: { name: { _lt: "i" } } }, orderBy: [{ body: "DESC" }], limit: 2 }],
  ["ShelvesQuery", { where: { score: { _gt: 0 } }, orderBy: [{ title: "ASC" }], limit: 2 }],
  ["ShelvesQuery", { orderBy: [{ repliesAggregate: { count: "DESC" } }] }],
  ["PostsQuery", { where: { replies: { body: { _gt: "h" } } }, orderBy: [{ writer: { name: "DESC" } }] }],
  ["PostsQuery", { where: { _not: { editor: {} } }, orderBy: [{ author: { name: "ASC" } }] }],
  ["PeopleQuery", { where: { posts: { replies: {} } }, orderBy: [{ postsAggregate: { sum: { score: "DESC" } } }] }],
  [
    "PeopleQuery",
    { where: { postsAggregate: { count: { arguments: ["score"], distinct: true, predicate: { _eq: 2 } } } } },
  ],
  ["DistinctQuery"],
  ["PathQuery", { path: "list[0]" }],
];

const summaries: Call[] = [
  ["StatsQuery"],
  ["StatsQuery", { where: { writer: { name: { _lt: "i" } } } }],
  ["CountsQuery"],
  ["SumsQuery"],
  ["PagesQuery"],
  ["PageQuery", { first: 3 }],
  ["PageQuery", { last: 2, filter: { replies: {} }, orderBy: [{ title: "ASC" }] }],
  ["NodeQuery", { nodeId: nodeId("Post", 2) }],
  ["NodeQuery", { nodeId: nodeId("Post", 6) }],
  ["NodeQuery", { nodeId: nodeId("User", 4) }],
  ["PathQuery"],
];

// A selection without ids causes refetches, which could hide a missed write. So only one set has such a selection.
const sets: Record<string, Call[]> = {
  entities: withIds,
  "entities, some without ids": [...withIds, ["BylinesQuery"]],
  relationships: related,
  "aggregates, connections and nodes": summaries,
};

class Random {
  constructor(private state: number) {}

  below(n: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * n);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)] as T;
  }
}

async function chooseMutation(app: App, random: Random): Promise<Required<Call>> {
  const { data } = await app.network.post({ query: "{ users { id } posts { id } comments { id } }" });
  const rows = data as Record<"users" | "posts" | "comments", { id: string }[]>;
  const [user, post, comment] = [rows.users, rows.posts, rows.comments].map((list) => random.pick(list)?.id);
  const word = random.below(36 ** 3).toString(36);
  const address = { city: word, street: random.pick([null, "High Street"]) };
  const postChanges = [
    { title: word },
    { score: random.below(6) },
    { author_id: user },
    { editor_id: random.pick([user, null]) },
  ];
  const userChanges = [
    { name: word },
    { name: word, tags: random.pick([[], [word], null]) },
    { address, past_addresses: [address] },
    { settings: random.pick([{ theme: word }, { list: [word] }, null]) },
  ];
  const choices: [weight: number, possible: unknown, ...Required<Call>][] = [
    [2, true, "CreateUserMutation", { name: word }],
    [4, user, "CreatePostMutation", { title: word, authorId: user }],
    [3, post, "CreateCommentMutation", { body: word, postId: post, authorId: user }],
    [3, user, "UpdateUserMutation", { id: user, changes: random.pick(userChanges) }],
    [6, post, "UpdatePostMutation", { id: post, changes: random.pick(postChanges) }],
    [1, post, "UpdatePostMutation", { id: post, changes: { title: "" } }],
    [1, rows.users.length > 2, "DeleteUserMutation", { id: user }],
    [2, post, "DeletePostMutation", { id: post }],
    [1, comment, "DeleteCommentMutation", { id: comment }],
  ];
  return random.pick(
    choices.flatMap(([weight, possible, ...call]) => Array<Required<Call>>(possible ? weight : 0).fill(call)),
  );
}

/** Runs random steps. Each may start or stop watching a query, and may run mutations while queries are in flight. */
async function runSteps(app: App, queries: Call[], seed: number): Promise<void> {
  const random = new Random(seed * 7919 + queries.length);
  const watchers = new Map(queries.map((query) => [query, app.startWatching(...query)]));
  await app.network.idle();
  for (let step = 1; step <= steps; step++) {
    const held = random.below(4) === 0 ? app.network.hold("query") : undefined;
    const query = random.pick(queries);
    watchers.get(query)?.stop();
    watchers.delete(query);
    for (const idle of queries)
      if (!watchers.has(idle) && random.below(4) === 0) watchers.set(idle, app.startWatching(...idle));

    const calls = [];
    for (let count = held ? 3 : 1; count > 0; count--) {
      const call = await chooseMutation(app, random);
      calls.push(call);
      await app.mutate(...call);
    }
    held?.release();
    await app.expectFresh(undefined, `at step ${step}, after ${JSON.stringify(calls)}`);
  }
}

/** Runs random steps in which most writes come from another client, in bursts among the application's own requests. */
async function runStepsWithStream(app: App, stream: Stream, queries: Call[], seed: number): Promise<void> {
  const random = new Random(seed * 104729 + queries.length);
  const watchers = queries.map((query) => app.startWatching(...query));
  for (let step = 1; step <= steps / 3; step++) {
    const held = random.below(3) === 0 ? app.network.hold("query") : undefined;
    const i = random.below(queries.length);
    watchers[i]?.stop();
    const [calls, own] = [[], []] as [Call[], Promise<unknown>[]];
    for (let count = 1 + random.below(4); count > 0; count--) {
      const [name, variables] = await chooseMutation(app, random);
      calls.push([name, variables]);
      if (random.below(3) > 0) await app.network.post({ query: text(name), variables });
      else own.push(app.driver.mutate(name, variables));
    }
    watchers[i] = app.startWatching(...(queries[i] as Call));
    held?.release();
    await Promise.all(own);
    await stream.caughtUp();
    await app.expectFresh(undefined, `at step ${step}, after ${JSON.stringify(calls)}`);
  }
}

eachLibrary((library) => {
  describe.each(Object.entries(sets))("%s", (_, queries) => {
    for (const mode of ["hand-written", "automatic"] as const) {
      test.each(seeds)(
        `random writes leave every watched query equal to a fresh fetch, with ${mode} cascade (%i)`,
        async (seed) => {
          await runSteps(await App.start(library, { mode }), queries, seed);
        },
      );
    }

    test.each(seeds)("other clients' writes keep every query fresh through the stream (%i)", async (seed) => {
      const app = await App.start(library, { mode: "automatic" });
      await runStepsWithStream(app, new Stream(app, transports[(seed + queries.length) % 2]), queries, seed);
    });

    test("the same writes leave queries stale without the adapter", async () => {
      const app = await App.start(library, { cascade: false });
      await expect(runSteps(app, queries, 1)).rejects.toThrow(/at step \d+.*to deeply equal/);
    });
  });
});
