import { expect, test } from "vitest";
import { readHint, strategyFor } from "../src/core/hints.js";
import type { Json } from "../src/core/values.js";

const hint = (more: object) => readHint({ query_name: "posts", strategy: "INVALIDATE", scope: "EXACT", ...more });

test.each<[object, Json | undefined, boolean]>([
  [{ fields: ["createdAt"] }, { distinctOn: "createdAt" }, true],
  [{ fields: ["createdAt"] }, { distinctOn: ["TITLE", "CREATED_AT"] }, true],
  [{ fields: ["title"] }, { where: { topic: { _eq: "title" } } }, false],
  [{ fields: ["like_count"] }, { distinct_on: ["like_count"] }, true],
  [{ fields: ["score"] }, { where: { postsAggregate: { count: { arguments: ["score"] } } } }, true],
  [{ fields: ["title"] }, { path: "title" }, false],
  [{ fields: ["title"] }, {}, false],
  [{ fields: ["title"] }, undefined, true],
  [{ fields: [] }, {}, true],
  [{ fields: "title" }, {}, true],
  [{ arguments: { id: "ABC" } }, { id: "abc", limit: 1 }, true],
  [{ arguments: { id: "9007199254740993" } }, { id: "9007199254740992" }, false],
  [{ arguments: { limit: 100 } }, {}, true],
  [{ arguments: { ids: [1] } }, { ids: ["1", "2"] }, true],
  [{ arguments: { ids: [3] } }, { ids: ["1", "2"] }, false],
  [{ arguments: { orderBy: [{ id: "ASC" }] } }, { orderBy: { id: "ASC" } }, true],
  [{ arguments: { limit: 2 }, fields: ["title"] }, { limit: 2 }, false],
  [{ scope: "ALL", arguments: { limit: 2 } }, { limit: 3 }, false],
])("whether a hint with %j covers the arguments %j is %s", (narrowing, args, covered) => {
  expect(strategyFor([hint(narrowing)], [{ name: "posts", args }]) !== undefined).toBe(covered);
});

test.each<[object, string | undefined, boolean]>([
  [{ scope: "ALL", field: "User.posts" }, "User", true],
  [{ scope: "ALL", field: "User.posts" }, "Blog", false],
  [{ scope: "ALL", field: "User.posts" }, undefined, false],
  [{ scope: "ALL", field: "User.post" }, "User", false],
  [{ scope: "ALL", field: "User.posts", fields: ["score"] }, "User", false],
  [{ scope: "ALL", field: "User.posts", fields: null }, "User", true],
  [{ scope: "ALL", fields: ["title"] }, "User", true],
  [{ fields: ["title"] }, "User", false],
  [{ scope: "ALL", field: "posts" }, undefined, true],
  [{ scope: "ALL", field: 7 }, undefined, true],
])("whether a hint with %j covers posts, sorted by title, on %s is %s", (narrowing, typename, covered) => {
  const call = { name: "posts", args: { orderBy: { title: "ASC" } } };
  expect(strategyFor([hint(narrowing)], [call], typename) !== undefined).toBe(covered);
});

test("the strongest strategy that covers a query applies", () => {
  const hints = [hint({}), hint({ strategy: "REFETCH" }), hint({ strategy: "REMOVE", query_name: "users" })];
  expect(strategyFor(hints, [{ name: "posts", args: {} }])).toBe("REFETCH");
});
