// Writes what GraphQL Code Generator makes of a schema and some operations, as its command would.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { codegen } from "@graphql-codegen/core";
import * as typescript from "@graphql-codegen/typescript";
import * as operations from "@graphql-codegen/typescript-operations";
import { parse } from "graphql";
import { answer } from "../stdio.mjs";

await answer(async ({ projects }) => {
  for (const { dir, sdl, document } of projects) {
    const generate = async (name, plugin) => {
      const filename = join(dir, `${name}.ts`);
      const documents = [{ location: "operations.graphql", document: parse(document) }];
      const options = { filename, schema: parse(sdl), documents, config: {}, plugins: [{ [name]: {} }], pluginMap: { [name]: plugin } };
      await writeFile(filename, await codegen(options));
    };
    await generate("schema", typescript);
    await generate("operations", operations);
  }
  return projects.length;
});
