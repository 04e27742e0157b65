import { execFile } from "node:child_process";
import { cp, mkdir, mkdtemp, readdir, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import ts from "typescript";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { connect } from "./support/app.js";
import { text } from "./support/operations.js";

const run = promisify(execFile);
const clients = join(import.meta.dirname, "..");
const manual = await readFile(join(clients, "../docs/guides/clients.md"), "utf8");
const [query, mutation] = [text("TitlesQuery"), text("DeletePostMutation")].map((source) => JSON.stringify(source));
const following = examplesUnder("Following other clients");

// `use` continues the manual's example: it caches the posts, deletes one, and prints what is left in the cache.
const applications = [
  {
    heading: "Apollo Client",
    packages: ["@apollo/client", "graphql", "rxjs", "graphql-ws"],
    // The stream's example is only type-checked here, so its statements go in a function that is not called.
    use: `import { gql } from "@apollo/client";
      ${following.join("").replace("\n\n", "\nexport function follow() {")} return stop; }
      await client.query({ query: gql(${query}) });
      await client.mutate({ mutation: gql(${mutation}), variables: { id: "1" } });
      print(client.readQuery({ query: gql(${query}) }));`,
  },
  {
    heading: "urql",
    packages: ["@urql/core", "@urql/exchange-graphcache", "wonka"],
    use: `await client.query(${query}, {});
      await client.mutation(${mutation}, { id: "1" });
      print(client.readQuery(${query}, {})?.data);`,
  },
  {
    heading: "Relay",
    packages: ["relay-runtime"],
    use: `import Relay from "relay-runtime";
      const load = async (name: string) => (await import(${JSON.stringify(inject("servers")?.relay)} + "/" + name + ".graphql.js")).default;
      const [query, mutation] = [await load("TitlesQuery"), await load("DeletePostMutation")];
      await Relay.fetchQuery(environment, query, {}).toPromise();
      await new Promise((onCompleted) => Relay.commitMutation(environment, { mutation, variables: { id: "1" }, onCompleted }));
      print(environment.lookup(Relay.createOperationDescriptor(query, {}).fragment).data);`,
  },
  {
    heading: "TanStack Query",
    packages: ["@tanstack/react-query", "@tanstack/query-core", "graphql"],
    use: `export const title = (): string | undefined => usePosts().data?.posts[0]?.title;
      export const remove = () => useDeletePost().mutate({ id: "1" });
      const options = api.queryOptions(${query});
      await queryClient.fetchQuery(options);
      await authorised.mutationOptions(${mutation}).mutationFn({ id: "1" });
      print(queryClient.getQueryData(options.queryKey));`,
  },
];

function examples(markdown: string): string[] {
  return [...markdown.matchAll(/^```ts\n(.*?)^```$/gms)].map((match) => match[1] ?? "");
}

function examplesUnder(heading: string): string[] {
  return examples(manual.split(/^## /m).find((section) => section.startsWith(`${heading}\n`)) ?? "");
}

/** Checks the application and this package's declarations, but not those of the libraries. */
function typeErrors(dir: string): string[] {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, types: [] };
  const program = ts.createProgram([join(dir, "main.ts")], options);
  const own = program.getSourceFiles().filter(({ fileName }) => !fileName.startsWith(clients));
  expect(own.some(({ fileName }) => fileName.includes("@fraiseql-go/clients/dist/"))).toBe(true);
  return own
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map((d) => ts.flattenDiagnosticMessageText(d.messageText, "\n"));
}

let outside: string;
let tarball: string;

beforeAll(async () => {
  outside = await mkdtemp(join(tmpdir(), "fraiseql-package-"));
  await run("npm", ["pack", "--pack-destination", outside], { cwd: clients });
  tarball = join(outside, (await readdir(outside))[0] ?? "");
  const cwd = join(outside, "installed");
  await mkdir(cwd);
  await writeFile(join(cwd, "package.json"), '{"type": "module"}');
  await run("npm", ["install", "--offline", "--no-audit", tarball], { cwd });
}, 120_000);

afterAll(() => rm(outside, { recursive: true, force: true }));

test("the package installs no library, and holds only what a user needs", async () => {
  const modules = join(outside, "installed/node_modules");
  expect((await readdir(modules)).filter((name) => !name.startsWith("."))).toEqual(["@fraiseql-go"]);
  expect((await readdir(join(modules, "@fraiseql-go/clients"))).sort()).toEqual([
    "LICENSE",
    "README.md",
    "dist",
    "package.json",
  ]);
});

test("npm installs the package beside the version of graphql that is being tested", async () => {
  const cwd = join(outside, "beside");
  await mkdir(cwd);
  await writeFile(join(cwd, "package.json"), "{}");
  await cp(join(clients, "node_modules/graphql/package.json"), join(cwd, "graphql/package.json"));
  const flags = ["--offline", "--no-audit", "--ignore-scripts", "--install-links", "--strict-peer-deps"];
  await run("npm", ["install", ...flags, "./graphql", tarball], { cwd });
  expect(await readdir(join(cwd, "node_modules"))).toEqual(expect.arrayContaining(["@fraiseql-go", "graphql"]));
});

test("every example in the manual is under a heading where it is tested", () => {
  expect([...applications.flatMap(({ heading }) => examplesUnder(heading)), ...following]).toEqual(examples(manual));
});

describe.each(applications)("the manual's $heading application, outside the checkout", ({ heading, packages, use }) => {
  const dir = () => join(outside, heading);
  const root = `import "@fraiseql-go/clients";
    import type { Cascade } from "@fraiseql-go/clients";
    export const isTruncated = (cascade: Cascade): boolean => cascade.metadata.truncated;
    const print = (data: unknown) => console.log(JSON.stringify(data));`;

  beforeAll(async () => {
    await cp(join(outside, "installed"), dir(), { recursive: true });
    for (const name of packages) {
      const link = join(dir(), "node_modules", name);
      await mkdir(dirname(link), { recursive: true });
      await symlink(join(clients, "node_modules", name), link);
    }
    const setUp = examplesUnder(heading)
      .join("\n")
      .replaceAll("http://127.0.0.1:8080/graphql", inject("servers")?.["hand-written"] ?? "");
    const source = [root, setUp, use].join("\n");
    await writeFile(join(dir(), "main.ts"), source);
    await writeFile(
      join(dir(), "main.js"),
      ts.transpile(source, { module: ts.ModuleKind.ES2022, target: ts.ScriptTarget.ES2022 }),
    );
  }, 120_000);

  test("type-checks", () => expect(typeErrors(dir())).toEqual([]));

  test.skipIf(!inject("servers"))("applies a cascade", async () => {
    await connect();
    const { stdout } = await run(process.execPath, ["main.js"], { cwd: dir() });
    expect(JSON.parse(stdout)).toMatchObject({ posts: [{ title: "B" }, { title: "C" }, { title: "D" }] });
  });
});
