import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import type { SubscriptionClient } from "../src/index.js";
import { App, eachLibrary, libraries, withServer, type Library } from "./support/app.js";
import { secondServer, sql, Stream, subscriptionClient, transports, type Transport } from "./support/stream.js";
import { text } from "./support/operations.js";

const retitle = (title: string) => ({ id: "1", changes: { title } });
const soon = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 20 });

async function start(library: Library, transport?: Transport) {
  const app = await App.start(library, { mode: "automatic" });
  return { app, stream: await new Stream(app, transport).caughtUp() };
}

eachLibrary((library) => {
  test.each(transports)("writes by another client and by plain SQL show up over %s, until it is stopped", async (transport) => {
    const { app, stream } = await start(library, transport);
    const titles = await app.watch("TitlesQuery");
    const refetch = app.network.hold("query");
    await app.network.post({ query: text("UpdatePostMutation"), variables: retitle("Theirs") });
    await stream.caughtUp();
    expect(JSON.stringify(titles.data())).toContain("Theirs");
    refetch.release();
    await app.expectFresh(["TitlesQuery"]);

    await sql("INSERT INTO tb_post (title, author_id) VALUES ('E', 1); DELETE FROM tb_post WHERE id = 2");
    await stream.caughtUp();
    expect(stream.token).toMatch(/^[0-9A-F]+\/[0-9A-F]+$/);
    expect(app.network.requests.at(-1)?.extensions?.readAfter).toBe(stream.token);
    await app.expectFresh(["TitlesQuery"]);
    const shown = { posts: ["Theirs", "C", "D", "E"].map((title) => ({ title })) };
    expect(titles.data()).toMatchObject(shown);

    const witness = await start(library, transport);
    await stream.caughtUp();
    const before = titles.data();
    stream.stop();
    await sql("DELETE FROM tb_post");
    await witness.stream.caughtUp();
    expect(titles.data()).toEqual(before);
  });

  test("a query that is in flight at the first message is fetched just once more", async () => {
    const app = await App.start(library, { mode: "automatic" });
    const held = app.network.hold("query");
    await app.watch("TitlesQuery");
    await sql("UPDATE tb_post SET title = 'Before the stream'");
    await new Stream(app).caughtUp();
    held.release();
    await app.expectFresh(["TitlesQuery"]);
  });

  test("a burst neither starves a query in flight nor refetches it for each message", async () => {
    const { app, stream } = await start(library);
    const first = app.network.hold("query");
    const titles = await app.watch("TitlesQuery");
    for (const write of [
      "INSERT INTO tb_post (title, author_id) VALUES ('E', 1)",
      "UPDATE tb_post SET title = 'F' WHERE id = 5",
      "DELETE FROM tb_post WHERE id = 1",
    ]) {
      await sql(write);
      await stream.caughtUp();
    }
    first.release();
    const second = app.network.hold("query");
    await app.network.idle();
    expect(titles.data()).toMatchObject({ posts: ["A", "B", "C", "D"].map((title) => ({ title })) });
    second.release();
    await app.expectFresh(["TitlesQuery"]);
  });

  test("a row that is deleted and comes back within a burst is shown", async () => {
    const { app, stream } = await start(library);
    await app.watch("PostQuery", { id: "2" });
    await app.watch("FeedQuery");
    const pass = stream.delay();
    await sql("DELETE FROM tb_post WHERE id = 2");
    await stream.caughtUp();
    await sql("INSERT INTO tb_post (id, title, author_id) OVERRIDING SYSTEM VALUE VALUES (2, 'Back', 3)");
    await stream.caughtUp();
    pass();
    await app.expectFresh();
  });

  test("the client's own update comes back, and refetches only the lists of its type", async () => {
    const { app, stream } = await start(library);
    await app.watch("TitlesQuery");
    await app.watch("UserQuery", { id: "3" });
    await app.mutate("UpdatePostMutation", retitle("Mine"));
    await stream.caughtUp();
    await app.expectFresh(["TitlesQuery"]);
  });

  test("a message that is older than a mutation's answer is corrected by the next message", async () => {
    const { app, stream } = await start(library);
    const post = await app.watch("TitlesQuery");
    const pass = stream.delay();
    await sql("UPDATE tb_post SET title = 'Theirs' WHERE id = 1");
    await stream.caughtUp();
    await app.mutate("UpdatePostMutation", retitle("Mine"));
    await stream.caughtUp();
    const refetch = app.network.hold("query");
    pass(1);
    await app.network.idle();
    expect(JSON.stringify(post.data())).toContain("Theirs");
    pass();
    refetch.release();
    await app.expectFresh();
  });

  test("a message that waited for a mutation does not undo it", async () => {
    const { app, stream } = await start(library);
    const post = await app.watch("TitlesQuery");
    const pass = stream.delay();
    await sql("UPDATE tb_post SET title = 'Theirs' WHERE id = 1");
    await stream.caughtUp();
    const [mutations, queries] = [app.network.hold("mutation"), app.network.hold("query")];
    const pending = app.driver.mutate("UpdatePostMutation", retitle("Mine"));
    await app.network.idle();
    pass(1);
    mutations.release();
    await pending;
    await app.network.idle();
    expect(JSON.stringify(post.data())).toContain("Mine");
    queries.release();
    await app.expectFresh();
  });

  test.each([
    ["succeeds", "Mine"],
    ["fails", ""],
  ])("an optimistic response stays until its mutation %s, and a later write then wins", async (_, title) => {
    const { app, stream } = await start(library);
    const post = await app.watch("PostQuery", { id: "1" });
    const held = app.network.hold("mutation");
    const pending = app.driver.mutate("UpdatePostMutation", retitle(title), { title: "Hoped" });
    await app.network.idle();
    await sql("UPDATE tb_post SET title = 'Theirs' WHERE id = 1; DELETE FROM tb_comment WHERE id = 1");
    await stream.caughtUp();
    expect(post.data()).toMatchObject({ post: { title: "Hoped" } });
    held.release();
    await pending;
    await app.expectFresh();
    expect(post.data()).toMatchObject({ post: { title: "Theirs" } });
  });

  // TanStack Query has no subscriptions.
  test.skipIf(library === "tanstack")("a live query passes through, beside the stream", async () => {
    const subscriptions = subscriptionClient("graphql-ws", inject("servers")?.automatic ?? "");
    const app = await App.start(library, { mode: "automatic", subscriptions });
    const stream = await new Stream(app).caughtUp();
    await app.watch("FeedQuery");
    const live = app.driver.subscribe?.("TitlesSubscription");
    onTestFinished(() => live?.stop());
    const shows = (...titles: string[]) =>
      soon(() => expect(live?.data()).toMatchObject({ posts: titles.map((title) => ({ title })) }));
    await shows("A", "B", "C", "D");
    await sql("UPDATE tb_post SET title = 'Theirs' WHERE id = 2; DELETE FROM tb_post WHERE id = 3");
    await shows("A", "Theirs", "D");
    await app.mutate("UpdatePostMutation", retitle("Mine"));
    await shows("Mine", "Theirs", "D");
    await sql("UPDATE tb_user SET name = 'Al'");
    await stream.caughtUp();
    await app.expectFresh();
  });
});

withServer("every library at once", () => {
  test("after a restart of the server, what was written meanwhile shows up", async () => {
    const server = await secondServer();
    const apps: App[] = [];
    for (const library of libraries) {
      for (const transport of transports) {
        const app = await App.start(library, { mode: "automatic", url: server.url });
        apps.push(app);
        await app.watch("FeedQuery");
        await new Stream(app, transport).caughtUp();
      }
    }
    await server.restart(() => sql("UPDATE tb_user SET name = 'Meanwhile'; DELETE FROM tb_post WHERE id = 2"));
    for (const app of apps) await soon(() => app.expectFresh());
  });

  test("a mutation that is never answered delays the stream only for a limited time, and its late answer does no harm", async () => {
    const waiting = [];
    for (const library of libraries) waiting.push(await start(library));
    const ends = [];
    for (const { app } of waiting) {
      await app.watch("TitlesQuery");
      const held = app.network.hold("mutation");
      // Remove the cascade, so that only the mutation's payload is written.
      app.network.tamper = (reply) => delete reply.extensions;
      const pending = app.driver.mutate("UpdatePostMutation", retitle("Mine"));
      await app.network.idle();
      ends.push(() => (held.release(), pending));
    }
    await sql("UPDATE tb_post SET title = 'Theirs' WHERE id = 1");
    for (const { app } of waiting) await soon(() => app.expectFresh());
    await Promise.all(ends.map((end) => end()));
    for (const { app } of waiting) await app.expectFresh();
  });
});

withServer("a server that refuses", () => {
  async function follow(transport: Transport, url: string) {
    const { driver } = await App.start("apollo");
    const client = subscriptionClient(transport, url);
    const subscribe = vi.fn<SubscriptionClient["subscribe"]>((payload, sink) => client.subscribe(payload, sink));
    const error = await new Promise<Error>((onError) => onTestFinished(driver.follow({ subscribe }, { onError })));
    expect(subscribe).toHaveBeenCalledOnce();
    return error.message;
  }

  describe.each(transports)("over %s", (transport) => {
    test("a server without subscriptions is reported", async () => {
      expect(await follow(transport, inject("servers")?.["hand-written"] ?? "")).toMatch(/refused: .*subscription/i);
    });

    test("a server that does not trust the document is reported", async () => {
      const { url } = await secondServer("{ postTotal }");
      expect(await follow(transport, url)).toMatch(/refused: .*(trusted|403)/);
    });
  });

  test("the manual's trusted document is the one that is sent", async () => {
    const manual = await readFile(join(import.meta.dirname, "../../docs/guides/clients.md"), "utf8");
    const { url } = await secondServer(/\[trusted documents\][^`]*`([^`]*)`/.exec(manual)?.[1] ?? "missing");
    await new Stream(await App.start("apollo", { mode: "automatic", url })).caughtUp();
  });
});
