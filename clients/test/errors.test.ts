import { expect, test } from "vitest";
import { App, eachLibrary } from "./support/app.js";

eachLibrary((library) => {
  test("a typed error arrives with its fields, and changes no entity", async () => {
    const app = await App.start(library);
    await app.watch("FeedQuery");
    expect(await app.mutate("LockPostMutation", { id: "1" })).toMatchObject({
      lockPost: { __typename: "PostLocked", postId: "1", title: "Locked", from: { city: "Oslo" } },
    });
    await app.expectFresh([]);
  });

  test("a document that selects only MutationError still gets the failure", async () => {
    const app = await App.start(library);
    expect(await app.mutate("LockPostUntypedMutation", { id: "1" })).toMatchObject({
      lockPost: { __typename: "MutationError", code: "CONFLICT" },
    });
  });
});
