import { expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";

const deleted = (__typename: string, id: number) => ({ deleted: [{ __typename, id }] });

eachLibrary((library) => {
  test("a deleted entity leaves every list and is null by id, with no request and no dangling reference", async () => {
    const app = await App.start(library);
    for (const name of ["FeedQuery", "AliasedQuery", "UsersQuery", "CommentsQuery"] as const) await app.watch(name);
    await app.watch("PostsQuery", { orderBy: [{ title: "DESC" }] });
    await app.watch("UserQuery", { id: "1" });
    const post = await app.watch("PostQuery", { id: "1" });
    await app.visit("PostsQuery", { where: { score: { _lt: 3 } } });
    const holdsPost = () => /Post:1\b|"A"/.test(app.driver.dump());
    expect(holdsPost()).toBe(true);
    // The mutation's payload selects the deleted post.
    expect(await app.mutate("DeletePostMutation", { id: "1" })).toMatchObject({ deletePost: { post: { title: "A" } } });
    expect(post.data()).toEqual({ post: null });
    expect(holdsPost()).toBe(false);
    app.startWatching("PostsQuery", { where: { score: { _lt: 3 } } });
    await app.expectFresh([]);
  });

  test("a deleted entity leaves a nested list whose parent is not in the cascade", async () => {
    const app = await App.start(library);
    await app.watch("PostQuery", { id: "1" });
    await app.script("DELETE FROM tb_comment WHERE id = 1", deleted("Comment", 1));
    await app.expectFresh([]);
  });

  test("a Boolean mutation removes every row that ON DELETE CASCADE deleted", async () => {
    const app = await App.start(library);
    for (const name of ["FeedQuery", "UsersQuery", "CommentsQuery"] as const) await app.watch(name);
    expect(await app.mutate("DeleteUserMutation", { id: "2" })).toMatchObject({ deleteUser: true });
    await app.expectFresh([]);
  });

  test("a full page loses the entity at once and is then filled up", async () => {
    const app = await App.start(library);
    const page = await app.watch("PostsQuery", { limit: 2 });
    const held = app.network.hold("query");
    await app.mutate("DeletePostMutation", { id: "1" });
    expect(page.data()).toEqual({ posts: [{ id: "2", title: "B" }] });
    held.release();
    await app.expectFresh(["PostsQuery"]);
  });

  test("a later page shifts, and an earlier one does not", async () => {
    const app = await App.start(library);
    await app.watch("PostsQuery", { limit: 1 });
    await app.watch("PostsQuery", { limit: 1, offset: 2 });
    await app.mutate("DeletePostMutation", { id: "2" });
    await app.expectFresh(["PostsQuery"]);
  });

  test("a list at the server's default limit is a full page", async () => {
    const app = await App.start(library);
    await app.script("INSERT INTO tb_post (title, author_id) SELECT n, 1 FROM generate_series(1, 100) AS n", null);
    await app.watch("TitlesQuery");
    await app.mutate("DeletePostMutation", { id: "1" });
    await app.expectFresh(["TitlesQuery"]);
  });

  test("a single reference to a deleted entity is refetched, as null may not be allowed there", async () => {
    const app = await App.start(library);
    const post = await app.watch("PostQuery", { id: "3" });
    const held = app.network.hold("query");
    await app.script("DELETE FROM tb_user WHERE id = 2", deleted("User", 2));
    expect(JSON.stringify(post.data() ?? {})).not.toContain('"author":null');
    held.release();
    await app.expectFresh(["PostQuery"]);
  });

  test("a later deletion wins over the payload and the nested copies of an earlier field", async () => {
    const app = await App.start(library);
    await app.watch("PostQuery", { id: "1" });
    await app.watch("TitlesQuery");
    const then = (sql: string, cascade: unknown) =>
      app.mutate("UpdateThenScriptMutation", { changes: { title: "New" }, sql, cascade });
    await then("DELETE FROM tb_comment WHERE id = 1", deleted("Comment", 1));
    await app.expectFresh([]);
    await then("DELETE FROM tb_post WHERE id = 1", deleted("Post", 1));
    await app.expectFresh([]);
    expect(app.driver.dump()).not.toContain("New");
  });

  test.each(["hand-written", "automatic"] as const)(
    "an id that was cached as null is found once created, with %s cascade",
    async (mode) => {
      const app = await App.start(library, { mode });
      const post = await app.watch("PostQuery", { id: "5" });
      await app.watch("PostQuery", { id: "6" });
      expect(post.data()).toEqual({ post: null });
      await app.mutate("CreatePostMutation", { title: "E", authorId: "1" });
      await app.expectFresh(["PostQuery"]);
    },
  );
});
