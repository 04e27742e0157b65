import { describe, expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";
import type { Name } from "./support/operations.js";

const changePosts =
  "UPDATE tb_post SET title = title || '!', score = score + 10; INSERT INTO tb_post (title, author_id) VALUES ('E', 3)";
const changeAll = `${changePosts}; UPDATE tb_user SET name = name || '!'`;
const hint = (fields: object) => ({ invalidations: [{ query_name: "posts", ...fields }] });

eachLibrary((library) => {
  describe.each(["INVALIDATE", "REFETCH", "REMOVE"])("%s", (strategy) => {
    const scopes: [string, string | undefined, string, Name[]][] = [
      ["EXACT", "posts", "INSERT INTO tb_post (title, author_id) VALUES ('E', 3)", ["TitlesQuery"]],
      ["PREFIX", "post", changePosts, ["TitlesQuery", "PostQuery", "TotalQuery"]],
      ["ALL", undefined, changeAll, ["TitlesQuery", "PostQuery", "TotalQuery", "UserQuery"]],
    ];

    test.each(scopes)(
      "%s refetches the watched queries that it covers, and no others",
      async (scope, query_name, sql, covered) => {
        const app = await App.start(library);
        await app.watch("TitlesQuery");
        await app.watch("PostQuery", { id: "1" });
        await app.watch("UserQuery", { id: "1" });
        if (scope !== "EXACT") await app.watch("TotalQuery");
        await app.script(sql, hint({ strategy, scope, query_name }));
        await app.expectFresh(covered);
      },
    );

    test.each(scopes)("%s keeps an unwatched query from being served stale", async (scope, query_name, sql) => {
      const app = await App.start(library);
      await app.visit("TitlesQuery");
      await app.script(sql, hint({ strategy, scope, query_name }));
      // Only TanStack Query knows the queries that nothing watches.
      const now = strategy === "REFETCH" && library === "tanstack";
      expect(app.network.takeQueries()).toEqual(now ? ["TitlesQuery"] : []);
      app.startWatching("TitlesQuery");
      await app.expectFresh(now ? [] : ["TitlesQuery"]);
    });

    test(strategy === "REMOVE" ? "drops the result at once" : "shows the old result meanwhile", async () => {
      const app = await App.start(library);
      const titles = await app.watch("TitlesQuery");
      const before = titles.data();
      const held = app.network.hold("query");
      await app.script(changePosts, hint({ strategy }));
      expect(app.driver.dump().includes('"A"')).toBe(strategy !== "REMOVE");
      const shown = strategy !== "REMOVE" || library === "apollo" || library === "urql";
      expect(titles.data()).toEqual(shown ? before : undefined);
      held.release();
      await app.expectFresh(["TitlesQuery"]);
    });
  });

  test("a hint names a root field, not an alias or an operation", async () => {
    const app = await App.start(library);
    await app.watch("AliasedQuery");
    await app.script("SELECT", { invalidations: [{ query_name: "all" }, { query_name: "AliasedQuery" }] });
    await app.expectFresh([]);
    await app.script("INSERT INTO tb_post (title, author_id) VALUES ('E', 3)", hint({}));
    await app.expectFresh(["AliasedQuery"]);
  });

  test("arguments narrow a hint, whether an id is a number or a string", async () => {
    const app = await App.start(library);
    await app.watch("PostQuery", { id: "1" });
    await app.watch("PostQuery", { id: "2" });
    await app.watch("TopQuery");
    await app.watch("TopQuery", { least: 3 });
    await app.script(
      "UPDATE tb_post SET title = 'New' WHERE id = 2",
      hint({ query_name: "post", arguments: { id: 2 } }),
    );
    await app.expectFresh(["PostQuery"]);
    await app.script(
      "UPDATE tb_post SET score = 0 WHERE id = 2",
      hint({ arguments: { where: { score: { _gte: 2 } } } }),
    );
    await app.expectFresh(["TopQuery"]);
  });

  test.each(["hand-written", "automatic"] as const)(
    "fields narrow a hint to what filters or sorts by them, with %s cascade",
    async (mode) => {
      const app = await App.start(library, { mode });
      await app.watch("TopQuery");
      await app.watch("TitlesQuery");
      await app.watch("PostsQuery", { orderBy: [{ title: "ASC" }] });
      await app.watch("PostsQuery", { where: { _or: [{ _not: { title: { _gt: "B" } } }] } });
      await app.visit("PostsQuery", { orderBy: [{ title: "DESC" }] });
      await app.mutate("UpdatePostMutation", { id: "1", changes: { title: "Z" } });
      await app.expectFresh(["PostsQuery", "PostsQuery"]);
      app.startWatching("PostsQuery", { orderBy: [{ title: "DESC" }] });
      await app.expectFresh(["PostsQuery"]);
    },
  );

  test("refetching one query does not make the old fields of another query look fresh", async () => {
    const app = await App.start(library);
    await app.visit("ScoresQuery");
    await app.watch("TitlesQuery");
    await app.script("UPDATE tb_post SET score = score + 10", hint({}));
    await app.expectFresh(["TitlesQuery"]);
    app.startWatching("ScoresQuery");
    await app.expectFresh(["ScoresQuery"]);
  });

  test("a result is still stale after its refetch failed", async () => {
    const app = await App.start(library);
    const titles = await app.watch("TitlesQuery");
    app.network.failQueries = true;
    await app.script(changePosts, hint({}));
    titles.stop();
    app.network.failQueries = false;
    app.startWatching("TitlesQuery");
    await app.expectFresh();
  });

  test("a result is still stale after its refetch was abandoned", async () => {
    const app = await App.start(library);
    const titles = await app.watch("TitlesQuery");
    const held = app.network.hold("query");
    await app.script(changePosts, hint({}));
    titles.stop();
    held.release();
    await app.watch("TitlesQuery");
    await app.expectFresh();
  });

  test("a query is fetched for as long as one watcher is left, and no longer", async () => {
    const app = await App.start(library);
    const [first, second] = [await app.watch("TitlesQuery"), await app.watch("TitlesQuery")];
    first.stop();
    await app.script(changePosts, hint({ scope: "ALL" }));
    await app.expectFresh(["TitlesQuery"]);
    second.stop();
    await app.script(changePosts, hint({ scope: "ALL" }));
    await app.expectFresh([]);
  });

  test("a cascade that the server truncated invalidates everything", async () => {
    const app = await App.start(library);
    await app.watch("UsersQuery");
    await app.visit("TitlesQuery");
    await app.script(changeAll, {
      deleted: Array.from({ length: 101 }, (_, i) => ({ __typename: "Comment", id: 100 + i })),
    });
    await app.expectFresh(["UsersQuery"]);
    app.startWatching("TitlesQuery");
    await app.expectFresh(["TitlesQuery"]);
  });

  test("a cascade that cannot be read invalidates everything, and the mutation succeeds", async () => {
    const app = await App.start(library);
    await app.watch("UsersQuery");
    await app.watch("TotalQuery");
    for (const cascade of [
      { metadata: { truncated: true } },
      hint({ strategy: "PURGE", scope: "EXACT" }),
      hint({ strategy: "REMOVE", scope: "PATTERN" }),
      { invalidations: [{ strategy: "REMOVE", scope: "EXACT" }] },
      { invalidations: [null] },
      { updated: [{ id: "1" }] },
      { deleted: {} },
      { moved: [] },
      "cascade",
      [],
    ]) {
      app.network.tamper = (reply) => (reply.extensions = { cascade });
      expect(await app.script(changeAll, null)).toMatchObject({ script: true });
      await app.expectFresh(["UsersQuery", "TotalQuery"], JSON.stringify(cascade));
    }
  });

  test("the caller gets its whole payload from a mutation that invalidates everything", async () => {
    const app = await App.start(library);
    await app.visit("PostQuery", { id: "1" });
    const variables = { changes: { title: "New" }, sql: "SELECT", cascade: hint({ strategy: "REMOVE", scope: "ALL" }) };
    expect(await app.mutate("UpdateThenScriptMutation", variables)).toMatchObject({
      updatePost: { post: { title: "New" } },
    });
  });

  test("a bulk update that automatic cascade cannot trace leaves nothing stale", async () => {
    const app = await App.start(library, { mode: "automatic" });
    await app.script("INSERT INTO tb_post (title, author_id) SELECT 'Many', 3 FROM generate_series(1, 600)", null);
    await app.watch("PostQuery", { id: "1" });
    await app.watch("PostsQuery", { limit: 3 });
    await app.mutate("ShoutPostsMutation", {});
    await app.expectFresh(["PostQuery", "PostsQuery"]);
  });
});
