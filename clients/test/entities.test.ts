import { expect, test } from "vitest";
import { App, eachLibrary, updated } from "./support/app.js";

const retitle = (title: string) => `UPDATE tb_post SET title = '${title}' WHERE id = 1`;
const retitled = (title: string) => ({ updated: [updated("Post", 1, { title })] });

eachLibrary((library) => {
  test.each(["hand-written", "automatic"] as const)(
    "a pure update causes no request, with %s cascade",
    async (mode) => {
      const app = await App.start(library, { mode });
      for (const name of ["FeedQuery", "AliasedQuery", "TopQuery", "CommentsQuery"] as const) await app.watch(name);
      await app.watch("AliasedQuery", { brief: true });
      await app.watch("PostsQuery", { orderBy: [{ score: "DESC" }] });
      await app.watch("PostQuery", { id: "1" });
      await app.watch("UserQuery", { id: "1" });
      await app.mutate("UpdatePostMutation", { id: "1", changes: { title: "New" } });
      await app.expectFresh([]);
      await app.mutate("UpdateUserMutation", { id: "1", changes: { name: "Renamed" } });
      await app.expectFresh([]);
      await app.mutate("UpdatePostMutation", { id: "1", changes: { author_id: 3, editor_id: 2 } });
      await app.expectFresh([]);
      await app.mutate("UpdatePostMutation", { id: "1", changes: { editor_id: null } });
      await app.expectFresh([]);
    },
  );

  test("an update reaches a query that nothing watches", async () => {
    const app = await App.start(library);
    await app.visit("FeedQuery");
    await app.mutate("UpdateUserMutation", { id: "2", changes: { name: "Renamed" } });
    app.startWatching("FeedQuery");
    await app.expectFresh([]);
  });

  test("a partial entity erases nothing", async () => {
    const app = await App.start(library);
    await app.watch("FeedQuery");
    await app.script(retitle("New"), retitled("New"));
    await app.expectFresh([]);
    await app.script("SELECT", {
      updated: [updated("Post", 1, { author: { id: 1 }, comments: [{ id: 1 }, { id: 2 }] })],
    });
    await app.expectFresh([]);
  });

  test("a nested entity is written wherever it is cached", async () => {
    const app = await App.start(library);
    await app.watch("UsersQuery");
    await app.watch("CommentsQuery");
    await app.script("UPDATE tb_user SET name = 'Abe' WHERE id = 1", {
      updated: [updated("Post", 1, { author: { id: 1, name: "Abe" } })],
    });
    await app.expectFresh([]);
  });

  test("a selection without an id is refetched, and others of the same list are not", async () => {
    const app = await App.start(library);
    await app.watch("BylinesQuery");
    await app.watch("TitlesQuery");
    await app.mutate("UpdateUserMutation", { id: "1", changes: { name: "Renamed" } });
    // relay-compiler adds the id.
    await app.expectFresh(library === "relay" ? [] : ["BylinesQuery"]);
    await app.mutate("UpdatePostMutation", { id: "1", changes: { title: "New" } });
    await app.expectFresh([]);
  });

  test("a reference to an entity whose fields the cascade lacks is refetched", async () => {
    const app = await App.start(library);
    await app.watch("PostQuery", { id: "1" });
    await app.watch("TitlesQuery");
    await app.script("UPDATE tb_post SET author_id = 3 WHERE id = 1", {
      updated: [updated("Post", 1, { author: { id: 3 } })],
    });
    await app.expectFresh(["PostQuery"]);
  });

  test("an entity's own entry wins over an older copy nested in a later one", async () => {
    const app = await App.start(library);
    await app.watch("UserQuery", { id: "1" });
    await app.script("UPDATE tb_user SET name = 'New' WHERE id = 1", {
      updated: [updated("User", 1, { name: "New" }), updated("Post", 1, { author: { id: 1, name: "Old" } })],
    });
    await app.expectFresh([]);
  });

  test("null, empty lists, value objects and JSON are written in any order", async () => {
    const app = await App.start(library);
    await app.watch("UserQuery", { id: "2" });
    await app.watch("PostQuery", { id: "1" });
    const address = (city: string) => ({ city, street: null });
    const lookalike = { __typename: "Post", id: "1", title: "Not a post" };
    for (const changes of [
      { tags: [], settings: [], past_addresses: [] },
      {
        tags: ["Post:1"],
        settings: "Post:1",
        address: address("Oslo"),
        past_addresses: [address("Rome"), address("Bern")],
      },
      { tags: ["a", "b"], settings: lookalike, address: address("Riga"), past_addresses: [address("Bern")] },
      { settings: { deep: [lookalike, { a: null }] } },
      { settings: [lookalike] },
      { tags: [], settings: {}, past_addresses: [] },
      { tags: null, settings: null, address: null, past_addresses: null },
    ]) {
      await app.mutate("UpdateUserMutation", { id: "2", changes });
      await app.expectFresh([], JSON.stringify(changes));
    }
  });

  test("JSON that looks like an entity is not changed with that entity", async () => {
    const app = await App.start(library);
    await app.mutate("UpdateUserMutation", {
      id: "2",
      changes: { settings: { __typename: "Post", id: "1", title: "A" }, tags: ["Post:1"] },
    });
    const user = await app.watch("UserQuery", { id: "2" });
    const before = user.data();
    await app.watch("TitlesQuery");
    const held = app.network.hold("query");
    await app.script(retitle("New"), retitled("New"));
    expect(user.data()).toEqual(before);
    held.release();
    await app.expectFresh();
    await app.mutate("DeletePostMutation", { id: "1" });
    await app.expectFresh();
  });

  test("a partial value object keeps its other fields until they are refetched", async () => {
    const app = await App.start(library);
    const user = await app.watch("UserQuery", { id: "1" });
    const held = app.network.hold("query");
    await app.script(`UPDATE tb_user SET address = '{"city": "Bath", "street": "Circus"}'`, {
      updated: [updated("User", 1, { address: { city: "Bath" } })],
    });
    expect(user.data()).toMatchObject({ user: { address: { city: "Bath", street: "Strand" } } });
    held.release();
    await app.expectFresh(["UserQuery"]);
  });

  test("the states of an entity apply in order, each with the fields that it has", async () => {
    const app = await App.start(library);
    await app.watch("AliasedQuery");
    await app.mutate("TwoScriptsMutation", {
      first: "UPDATE tb_post SET title = 'First', score = 7 WHERE id = 1",
      firstCascade: { updated: [updated("Post", 1, { title: "First", score: 7 })] },
      second: retitle("Second"),
      secondCascade: retitled("Second"),
    });
    await app.expectFresh([]);
  });

  test("an older state in the mutation's own payload does not win", async () => {
    const app = await App.start(library);
    await app.watch("TitlesQuery");
    await app.mutate("UpdateThenScriptMutation", {
      changes: { title: "Older" },
      sql: retitle("Newer"),
      cascade: retitled("Newer"),
    });
    await app.expectFresh([]);
  });

  test("a failed mutation changes nothing", async () => {
    const app = await App.start(library);
    await app.watch("FeedQuery");
    const before = app.driver.dump();
    const result = await app.mutate("UpdatePostMutation", { id: "1", changes: { title: "" } });
    expect(result).toMatchObject({ updatePost: { __typename: "MutationError" } });
    await expect(app.script("SELECT 1 / 0", retitled("Never"))).rejects.toThrow();
    await app.expectFresh([]);
    // Apollo keeps an empty root for mutations.
    expect(app.driver.dump().replace(',"ROOT_MUTATION":{"__typename":"Mutation"}', "")).toBe(before);
  });

  test("when one root field fails, the cascade of the other applies", async () => {
    const app = await App.start(library);
    await app.watch("TitlesQuery");
    const variables = {
      first: retitle("Kept"),
      firstCascade: retitled("Kept"),
      second: "SELECT 1 / 0",
      secondCascade: retitled("Never"),
    };
    await expect(app.mutate("TwoScriptsMutation", variables)).rejects.toThrow();
    await app.expectFresh([]);
  });

  test("a request keeps its own extensions, and only a mutation asks for a cascade", async () => {
    const app = await App.start(library, { extensions: { trace: 7 } });
    app.startWatching("TitlesQuery");
    await app.network.idle();
    await app.script("SELECT", null);
    const [query, mutation] = app.network.requests.map(({ extensions }) => extensions);
    expect(query).toMatchObject({ trace: 7 });
    expect(query).not.toHaveProperty("cascade");
    expect(mutation).toMatchObject({ trace: 7, cascade: true });
  });

  test("__proto__ keys are harmless", async () => {
    const app = await App.start(library);
    await app.watch("TitlesQuery");
    await app.watch("UserQuery", { id: "1" });
    const evil = '"__proto__": {"polluted": true}, "constructor": {"prototype": {"polluted": true}}';
    const cascade: unknown = JSON.parse(`{"updated": [
      {"__typename": "Post", "id": "1", "entity": {${evil}, "title": "New"}},
      {"__typename": "__proto__", "id": "__proto__", "entity": {"polluted": true}},
      {"__typename": "User", "id": "9", "entity": {"settings": {${evil}}}}],
      "invalidations": [{"query_name": "__proto__", "strategy": "REMOVE", "scope": "EXACT", "arguments": {${evil}}}]}`);
    app.network.tamper = (reply) => (reply.extensions = { cascade });
    await app.script(retitle("New"), null);
    await app.expectFresh();
    expect({}).not.toHaveProperty("polluted");
  });
});
