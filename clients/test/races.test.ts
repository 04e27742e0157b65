import { expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";
import type { Name, Variables } from "./support/operations.js";

const retitle = (title: string) => ({ id: "1", changes: { title } });

eachLibrary((library) => {
  test.each<[Name, Variables]>([
    ["UpdatePostMutation", retitle("New")],
    ["CreatePostMutation", { title: "E", authorId: "1" }],
    ["DeletePostMutation", { id: "1" }],
  ])("a query that is read before a %s and delivered after it is sent again", async (name, variables) => {
    const app = await App.start(library);
    await app.watch("PostQuery", { id: "1" });
    const held = app.network.hold("query");
    await app.watch("TitlesQuery");
    await app.watch("ScoresQuery");
    await app.mutate(name, variables);
    held.release();
    await app.expectFresh(name === "UpdatePostMutation" ? ["TitlesQuery"] : ["TitlesQuery", "ScoresQuery"]);
  });

  test("a refetch that overlaps further mutations ends with the state after the last one", async () => {
    const app = await App.start(library);
    await app.watch("FeedQuery");
    await app.watch("UsersQuery");
    const held = app.network.hold("query");
    await app.mutate("CreatePostMutation", { title: "E", authorId: "1" });
    await app.mutate("DeletePostMutation", { id: "2" });
    await app.mutate("UpdatePostMutation", retitle("New"));
    await app.mutate("CreateUserMutation", { name: "Di" });
    held.release();
    await app.expectFresh();
  });

  test("the later write wins when two mutations respond out of order", async () => {
    const app = await App.start(library);
    await app.watch("TitlesQuery");
    const held = app.network.hold("mutation");
    const first = app.driver.mutate("UpdatePostMutation", retitle("First"));
    await app.network.idle();
    held.reopen();
    const second = app.driver.mutate("UpdatePostMutation", retitle("Second"));
    await app.network.idle();
    held.release();
    await Promise.all([first, second]);
    await app.expectFresh(["TitlesQuery"]);
  });

  test("overlapping updates of different entities cause no request", async () => {
    const app = await App.start(library);
    await app.watch("FeedQuery");
    await Promise.all(
      ["1", "2"].map((id) => app.driver.mutate("UpdatePostMutation", { id, changes: { title: "New" } })),
    );
    await app.expectFresh([]);
  });

  test.each([
    ["is replaced by the server's", "Real"],
    ["is rolled back on failure", ""],
  ])("an optimistic response survives another cascade and %s", async (_, title) => {
    const app = await App.start(library);
    const post = await app.watch("PostQuery", { id: "1" });
    await app.watch("UsersQuery");
    const held = app.network.hold("mutation");
    const pending = app.driver.mutate("UpdatePostMutation", retitle(title), { title: "Hoped" });
    await app.network.idle();
    held.reopen();
    await app.mutate("UpdateUserMutation", { id: "3", changes: { tags: ["new"] } });
    expect(post.data()).toMatchObject({ post: { title: "Hoped" } });
    held.release();
    await pending;
    await app.expectFresh();
    expect(post.data()).toMatchObject({ post: { title: title || "A" } });
  });
});
