import { describe, expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";
import { nodeId, type Name, type Variables } from "./support/operations.js";

const reply = (post: number) => `INSERT INTO tb_comment (body, post_id, author_id) VALUES ('w', ${post}, 1)`;
const hint = (more: object) => ({ invalidations: [{ scope: "ALL", ...more }] });
const byBody = { orderBy: [{ body: "DESC" }] };

eachLibrary((library) => {
  test.each(["INVALIDATE", "REFETCH", "REMOVE"])(
    "a hint to %s a field covers the results that select it on that type, and no others",
    async (strategy) => {
      const app = await App.start(library);
      for (const name of ["ShelvesQuery", "TitlesQuery", "CountsQuery", "UsersQuery"] as const) await app.watch(name);
      await app.visit("FeedQuery");
      await app.script("SELECT", hint({ strategy, field: "Comment.posts" }));
      await app.expectFresh([]);
      await app.script("SELECT", hint({ strategy, field: "User.posts" }));
      app.startWatching("FeedQuery");
      await app.expectFresh(["ShelvesQuery"]);
    },
  );

  test("a hint for a field reaches every cached use of it, watched or not", async () => {
    const app = await App.start(library);
    await app.watch("RepliesQuery", { limit: 3 });
    await app.watch("NodeQuery", { nodeId: nodeId("Post", 1) });
    await app.visit("RepliesQuery", byBody);
    await app.script(reply(1), hint({ field: "Post.replies" }));
    await app.expectFresh(["RepliesQuery", "NodeQuery"]);
    app.startWatching("RepliesQuery", byBody);
    await app.expectFresh(["RepliesQuery"]);
  });

  test("fields and arguments beside a field apply to that field's own arguments", async () => {
    const app = await App.start(library);
    await app.watch("ShelvesQuery", { orderBy: [{ score: "DESC" }], limit: 5 });
    await app.watch("ShelvesQuery", { limit: 6 });
    await app.watch("TopQuery");
    for (const narrowing of [{ fields: ["score"] }, { arguments: { limit: 6 } }]) {
      await app.script("SELECT", hint({ field: "User.posts", ...narrowing }));
      await app.expectFresh(["ShelvesQuery"]);
    }
  });

  test("fields alone cover the arguments of any field, at any depth", async () => {
    const app = await App.start(library);
    for (const name of [
      "TopQuery",
      "DistinctQuery",
      "PagesQuery",
      "StatsQuery",
      "ScoresQuery",
      "ShelvesQuery",
    ] as const)
      await app.watch(name);
    await app.script("SELECT", hint({ fields: ["score"] }));
    await app.expectFresh(["TopQuery", "DistinctQuery", "PagesQuery", "StatsQuery"]);
  });

  test("a stale relationship is not served after a refetch no longer leads to its owner", async () => {
    const app = await App.start(library);
    await app.visit("ThreadQuery", { id: "1" });
    await app.watch("BusiestQuery");
    await app.script("UPDATE tb_comment SET post_id = 2 WHERE id = 1; " + reply(2), {
      invalidations: [
        { field: "Post.replies" },
        { field: "Post.repliesAggregate" },
        { fields: ["repliesAggregate"] },
      ].map((more) => ({ scope: "ALL", ...more })),
    });
    await app.expectFresh(["BusiestQuery"]);
    app.startWatching("ThreadQuery", { id: "1" });
    await app.expectFresh(["ThreadQuery"]);
  });

  test.each<[Name, Variables]>([
    ["UpdatePostMutation", { id: "1", changes: { score: 50 } }],
    ["DeletePostMutation", { id: "1" }],
  ])("refetching part of an aggregate after a %s does not make the rest look fresh", async (name, variables) => {
    const app = await App.start(library);
    await app.visit("SumsQuery");
    await app.watch("CountsQuery");
    await app.mutate(name, variables);
    await app.expectFresh(["CountsQuery"]);
    app.startWatching("SumsQuery");
    await app.expectFresh(["SumsQuery"]);
  });

  test("aggregate values with the same id are cached separately", async () => {
    const app = await App.start(library);
    await app.script("UPDATE tb_post SET score = 9 WHERE id = 1", null);
    await app.watch("StatsQuery");
    await app.watch("StatsQuery", { where: { id: { _gt: "1" } } });
    await app.expectFresh([]);
  });

  describe.each(["hand-written", "automatic"] as const)("with %s cascade", (mode) => {
    test("a pure update reaches relationships, connections and nodes with no request", async () => {
      const app = await App.start(library, { mode });
      for (const name of ["WritersQuery", "RepliesQuery", "PagesQuery", "PathQuery"] as const) await app.watch(name);
      await app.watch("ShelvesQuery", { orderBy: [{ score: "DESC" }], limit: 2 });
      await app.watch("PageQuery", { first: 2 });
      await app.watch("NodeQuery", { nodeId: nodeId("Post", 1) });
      await app.mutate("UpdatePostMutation", { id: "1", changes: { title: "New" } });
      await app.expectFresh([]);
      await app.mutate("UpdateUserMutation", { id: "1", changes: { name: "Renamed" } });
      await app.expectFresh([]);
    });

    test("a deleted node loses its edge at once, and the totals are updated", async () => {
      const app = await App.start(library, { mode });
      const page = await app.watch("PageQuery", { first: 3 });
      await app.watch("PageQuery", { last: 1 });
      await app.watch("PagesQuery");
      await app.watch("StatsQuery");
      const held = app.network.hold("query");
      await app.mutate("DeletePostMutation", { id: "1" });
      expect(page.data()).toMatchObject({ postsConnection: { edges: [{ node: { id: "2" } }, { node: { id: "3" } }] } });
      held.release();
      await app.expectFresh(["PageQuery", "PageQuery", "PagesQuery", "StatsQuery"]);
      await app.mutate("DeletePostMutation", { id: "4" });
      await app.expectFresh();
      expect(page.data()).toMatchObject({ postsConnection: { totalCount: 2, pageInfo: { hasNextPage: false } } });
    });

    test("a page after a cursor follows changes on either side of it", async () => {
      const app = await App.start(library, { mode });
      const orderBy = [{ score: "ASC" }];
      const first = await app.watch("PageQuery", { first: 1, orderBy });
      const { postsConnection } = first.data() as { postsConnection: { pageInfo: { endCursor: string } } };
      const next = await app.watch("PageQuery", { first: 2, orderBy, after: postsConnection.pageInfo.endCursor });
      await app.mutate("DeletePostMutation", { id: "1" });
      await app.expectFresh(["PageQuery", "PageQuery"]);
      expect(next.data()).toMatchObject({ postsConnection: { totalCount: 3, pageInfo: { hasPreviousPage: false } } });
      await app.mutate("UpdatePostMutation", { id: "2", changes: { score: 0 } });
      await app.expectFresh(["PageQuery", "PageQuery"]);
    });

    test("a node is found once created, and null once deleted", async () => {
      const app = await App.start(library, { mode });
      const node = await app.watch("NodeQuery", { nodeId: nodeId("Post", 5) });
      await app.mutate("CreatePostMutation", { title: "E", authorId: "1" });
      await app.expectFresh(["NodeQuery"]);
      await app.mutate("DeletePostMutation", { id: "5" });
      expect(node.data()).toEqual({ node: null });
      await app.expectFresh([]);
    });
  });

  test("the cursor of a deleted node does not pass to the edge that takes its place", async () => {
    const app = await App.start(library);
    await app.visit("FirstEdgeQuery");
    await app.watch("FirstNodeQuery");
    await app.mutate("DeletePostMutation", { id: "1" });
    app.startWatching("FirstEdgeQuery");
    await app.expectFresh();
  });

  test("a deleted row is replaced by another row of its distinctOn group", async () => {
    const app = await App.start(library);
    await app.script("UPDATE tb_post SET score = 1 WHERE id = 2", null);
    await app.watch("DistinctQuery");
    await app.mutate("DeletePostMutation", { id: "1" });
    await app.expectFresh(["DistinctQuery"]);
  });

  test("each path into a JSON field follows the whole value, with no request", async () => {
    const app = await App.start(library);
    for (const path of [
      undefined,
      null,
      "$",
      "list[-1]",
      "list.0",
      "['a.b'].c",
      '$["list"][1].x',
      "theme.length",
      "[0]",
    ])
      await app.watch("PathQuery", { path });
    for (const settings of [
      { theme: "dark", list: [[], { x: false }], "a.b": { c: 0 } },
      { theme: { __typename: "Post", id: "1", title: "Not a post" }, list: { 0: "zero", "-1": "minus" } },
      { theme: ["Post:1"] },
      ["first"],
      "text",
      null,
    ]) {
      await app.mutate("UpdateUserMutation", { id: "2", changes: { settings } });
      await app.expectFresh([], JSON.stringify(settings));
    }
  });

  test("a path with an escape is left to the server", async () => {
    const app = await App.start(library);
    await app.watch("PathQuery", { path: "['it\\'s']" });
    await app.mutate("UpdateUserMutation", { id: "2", changes: { settings: { "it's": 1 } } });
    await app.expectFresh(["PathQuery"]);
  });
});
