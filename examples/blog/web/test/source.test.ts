import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { build, type Rolldown } from "vite";
import { expect, test } from "vitest";
import { root } from "./site";

test("the source leaves the cache to the link", async () => {
  const cacheCode = /\b(update|updateQuer(y|ies)|\w*refetch\w*|(read|write)(Query|Fragment)|modify|evict|(reset|clear)Store|optimisticResponse|typePolicies|fetchPolicy|pollInterval)\b/i;
  const files = await readdir(join(root, "src"), { recursive: true });
  expect(files).toContain("main.tsx");
  for (const file of files.filter((file) => /\.[jt]sx?$/.test(file))) {
    expect(await readFile(join(root, "src", file), "utf8"), file).not.toMatch(cacheCode);
  }
});

test("the bundle takes every package from this folder, so none is there twice", async () => {
  const { output } = (await build({ root, logLevel: "silent", build: { write: false } })) as Rolldown.RolldownOutput;
  const folders = output[0].moduleIds.flatMap((id) => /^.*\/node_modules(?=\/)/.exec(id) ?? []);
  expect([...new Set(folders)]).toEqual([join(root, "node_modules")]);
});
