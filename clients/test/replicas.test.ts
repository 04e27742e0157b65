import { expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";

const post = { title: "E", authorId: "1" };
const tokensSent = (app: App) =>
  app.network.requests.filter(({ kind }) => kind === "query").map(({ extensions }) => extensions?.readAfter);

/** Creates a post, and returns the readAfter token that the client received. */
async function create(app: App, replacement?: unknown): Promise<unknown> {
  let token: unknown;
  app.network.takeQueries();
  app.network.tamper = ({ extensions = {} }) => void (token = extensions.readAfter = replacement ?? extensions.readAfter);
  await app.mutate("CreatePostMutation", post);
  return token;
}

eachLibrary((library) => {
  test("refetches and later queries carry the token of the last write", async () => {
    const app = await App.start(library, { mode: "replicated", extensions: { mine: 1 } });
    await app.watch("TitlesQuery");
    const first = await create(app);
    expect(first).toMatch(/^[0-9A-F]+\/[0-9A-F]+$/);
    expect(tokensSent(app)).toEqual([first]);

    const second = await create(app);
    expect(second).not.toBe(first);
    app.startWatching("UsersQuery");
    await app.network.idle();
    expect(tokensSent(app)).toEqual([second, second]);
    expect(app.network.requests.at(-1)?.extensions).toMatchObject({ mine: 1 });
    await app.expectFresh();
  });

  test("the greatest token is kept, by value and not by text", async () => {
    const app = await App.start(library, { mode: "replicated" });
    await app.watch("TitlesQuery");
    for (const [given, kept] of [
      ["0/FF", "0/FF"],
      ["0/100", "0/100"],
      ["0/FE", "0/100"],
      ["nonsense", "0/100"],
      ["1/0", "1/0"],
      ["0/FFFFFFFF", "1/0"],
    ]) {
      await create(app, given);
      expect(tokensSent(app), given).toEqual([kept]);
    }
    await app.expectFresh();
  });

  test("without replicas no token is sent", async () => {
    const app = await App.start(library);
    await app.watch("TitlesQuery");
    await create(app);
    expect(tokensSent(app)).toEqual([undefined]);
  });
});
