import { execFileSync } from "node:child_process";
import { buildClientSchema, buildSchema, lexicographicSortSchema, printSchema, type IntrospectionQuery } from "graphql";
import { expect, inject, test } from "vitest";
import { withServer } from "./support/app.js";

withServer("fraiseql schema", () => {
  test("graphql-js builds one schema from the JSON and from the SDL", () => {
    const { binary = "", artifact = "" } = inject("servers") ?? {};
    const exported = (format: string) =>
      execFileSync(binary, ["schema", artifact, "--format", format], { encoding: "utf8", maxBuffer: Infinity });
    const { data } = JSON.parse(exported("json")) as { data: IntrospectionQuery };
    const [fromJSON, fromSDL] = [buildClientSchema(data), buildSchema(exported("sdl"))].map((schema) =>
      printSchema(lexicographicSortSchema(schema)),
    );
    expect(fromJSON).toContain("type Post ");
    expect(fromJSON).toBe(fromSDL);
  });
});
