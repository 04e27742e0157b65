import { expect, test } from "vitest";
import { readHint, strategyFor } from "../src/core/hints.js";
import type { Json } from "../src/core/values.js";

const hint = (more: object) => readHint({ query_name: "posts", strategy: "INVALIDATE", scope: "EXACT", ...more });

test.each<[object, Json | undefined, boolean]>([
  [{ fields: ["createdAt"] }, { distinctOn: "createdAt" }, true],
  [{ fields: ["createdAt"] }, { distinctOn: ["TITLE", "CREATED_AT"] }, true],
  [{ fields: ["title"] }, { where: { topic: { _eq: "title" } } }, false],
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

test("the strongest strategy that covers a query applies", () => {
  const hints = [hint({}), hint({ strategy: "REFETCH" }), hint({ strategy: "REMOVE", query_name: "users" })];
  expect(strategyFor(hints, [{ name: "posts", args: {} }])).toBe("REFETCH");
});
