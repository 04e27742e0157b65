// Exposed tables under Hasura's names. An entry's id is a string, and the entity's a number.
import { expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";

eachLibrary((library) => {
  async function start() {
    const app = await App.start(library, { mode: "exposed" });
    return { app, write: (sql: string) => app.mutate("ExposedScriptMutation", { sql }) };
  }

  test("an entity whose id is an Int is updated with no request", async () => {
    const { app, write } = await start();
    await app.watch("ExposedListQuery", { order: [{ like_count: "desc" }] });
    await app.watch("ExposedAuthorsQuery");
    const post = await app.watch("ExposedPostQuery", { id: 1 });
    // Relay knows these rows by their nodeId.
    if (library === "relay") await app.watch("ExposedTitlesQuery");
    await write(
      `UPDATE post SET title = 'New' WHERE id = 1; UPDATE author SET full_name = 'Al', settings = '{"theme": 1}'`,
    );
    await app.expectFresh([]);
    expect(post.data()).toEqual({ post_by_pk: { id: 1, title: "New", like_count: 1 } });
  });

  test("a mutation that returns a plain value keeps entities and computed fields right", async () => {
    const { app, write } = await start();
    await app.watch("ExposedPostQuery", { id: 3 });
    const computed = await app.watch("ExposedComputedQuery");
    expect(await app.mutate("ExposedLikeMutation", { id: 3 })).toMatchObject({ like_post: 4 });
    await app.expectFresh(["ExposedComputedQuery"]);
    expect(computed.data()).toMatchObject({ author: [{}, { likes: 4, posts: [{ label: "C x4", other: "#C x4" }] }] });

    computed.stop();
    await write("UPDATE post SET title = 'New', like_count = 0");
    await app.watch("ExposedComputedQuery");
    await app.expectFresh([]);
  });

  test("order_by and distinct_on are covered by the fields that they name", async () => {
    const { app, write } = await start();
    await app.watch("ExposedListQuery", { order: [{ like_count: "desc" }] });
    await app.watch("ExposedListQuery", { distinct: ["like_count"] });
    await app.watch("ExposedListQuery", { order: [{ title: "desc" }] });
    await write("UPDATE post SET like_count = 3 WHERE id = 1");
    await app.expectFresh(["ExposedListQuery", "ExposedListQuery"]);
  });

  test("a query by_pk is found once created, and null once deleted", async () => {
    const { app, write } = await start();
    await app.watch("ExposedPostQuery", { id: 4 });
    await app.watch("ExposedPostQuery", { id: 5 });
    await write("INSERT INTO post (title, author_id) VALUES ('D', 2)");
    await app.expectFresh(["ExposedPostQuery"]);
    await write("DELETE FROM post WHERE id = 4");
    await app.expectFresh([]);
  });

  test("relationships, aggregates, connections and selections without ids follow each kind of write", async () => {
    const { app, write } = await start();
    for (const name of ["ExposedAuthorsQuery", "ExposedStatsQuery", "ExposedTitlesQuery"] as const)
      await app.watch(name);
    await app.watch("ExposedListQuery", { where: { author: { full_name: { _lt: "C" } } } });
    for (const sql of [
      "INSERT INTO post (title, like_count, author_id) VALUES ('D', 9, 1)",
      "UPDATE post SET author_id = 2 WHERE id = 1",
      "UPDATE post SET like_count = 9, title = 'New' WHERE id = 3",
      "UPDATE author SET full_name = 'Zoe' WHERE id = 1",
      "DELETE FROM post WHERE id = 1",
      "DELETE FROM author WHERE id = 1",
      "TRUNCATE post",
    ]) {
      await write(sql);
      await app.expectFresh(undefined, sql);
    }
  });
});
