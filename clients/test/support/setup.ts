import { execFile } from "node:child_process";
import { chmod, cp, mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { TestProject } from "vitest/node";
import { names, text, type Name } from "./operations.js";
import { serve, Unavailable, type Server } from "./serve.js";

export interface Servers {
  /** The URL of the server whose functions write their own cascades. */
  "hand-written": string;
  /** The URL of the server with automatic cascade and subscriptions. */
  automatic: string;
  exposed: string;
  /** The URL of a server that uses the hand-written server's database as both primary and replica. */
  replicated: string;
  /** The project folder of the server with automatic cascade. */
  automaticProject: string;
  binary: string;
  artifact: string;
  /** The folder of relay-compiler's output. */
  relay: string;
}

declare module "vitest" {
  interface ProvidedContext {
    servers: Servers | null;
  }
}

const run = promisify(execFile);
const clients = join(import.meta.dirname, "../..");

const subscriptionSettings = `
[subscriptions]
enabled = true

[types.Mark]
sql_source = "tb_mark"
fields = { id = "ID!", word = "String!" }
`;

/** Builds the gateway, and serves the test project with each kind of cascade, and the exposed tables. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const dir = await mkdtemp(join(tmpdir(), "fraiseql-clients-"));
  // When the tests run as root, PostgreSQL runs as another user, who must be able to enter the folder.
  await chmod(dir, 0o755);
  const env = { ...process.env, DATABASE_URL: "", FRAISEQL_PG_HOME: join(dir, "postgres") };
  const servers: Server[] = [];

  async function teardown(): Promise<void> {
    await Promise.all(servers.map((server) => server.stop()));
    await rm(dir, { recursive: true, force: true, maxRetries: 5 });
  }

  async function start(binary: string, name: string, from: string, edit = (toml: string) => toml): Promise<string> {
    const cwd = join(dir, name);
    await cp(join(clients, "test", from), cwd, { recursive: true });
    await writeFile(join(cwd, "fraiseql.toml"), edit(await readFile(join(cwd, "fraiseql.toml"), "utf8")));
    const server = serve(binary, cwd, env);
    servers.push(server);
    return server.url;
  }

  try {
    const binary = process.env.FRAISEQL_BIN ?? (await build(dir));
    const [byHand, automatic, exposed] = await Promise.all([
      start(binary, "hand-written", "project"),
      start(binary, "automatic", "project", (toml) =>
        toml.replace("enabled = true", 'enabled = "auto"').replace('"db/by-hand', '"db/automatic') + subscriptionSettings,
      ),
      start(binary, "exposed", "exposed"),
    ]);
    const database = `service=fraiseql servicefile='${join(dir, "hand-written/.fraiseql/pg_service.conf")}'`;
    const replicated = await start(
      binary,
      "replicated",
      "project",
      (toml) => `${toml}\n[database]\nurl = "${database}"\nreplicas = ["${database}"]\n`,
    );
    const relay = join(dir, "relay");
    await mkdir(relay);
    await Promise.all(
      ["automatic", "exposed"].map(async (name) => {
        const cwd = join(dir, name);
        await run(binary, ["compile"], { cwd, env });
        const operations = names.filter((operation) => operation.startsWith("Exposed") === (name === "exposed"));
        // The declared types are compiled with Relay's defaults, and the exposed ones need the manual's setting.
        await cp(await compileForRelay(cwd, operations, name === "exposed"), relay, { recursive: true });
      }),
    );
    const automaticProject = join(dir, "automatic");
    const artifact = join(automaticProject, "schema.compiled.json");
    const urls = { "hand-written": byHand, automatic, exposed, replicated };
    project.provide("servers", { ...urls, automaticProject, relay, binary, artifact });
  } catch (error) {
    if (!(error instanceof Unavailable) || process.env.CI === "true") {
      await teardown();
      throw error;
    }
    console.warn(`Skipping the tests that need the server: ${error.message}`);
    project.provide("servers", null);
  }
  return teardown;
}

async function build(dir: string): Promise<string> {
  const binary = join(dir, "fraiseql");
  await run("go", ["build", "-o", binary, "./cmd/fraiseql"], { cwd: join(clients, "..") }).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === "ENOENT" ? new Unavailable("Go is not installed") : error;
    },
  );
  return binary;
}

async function compileForRelay(project: string, operations: Name[], byNodeId: boolean): Promise<string> {
  const dir = `${project}-relay`;
  const output = join(dir, "output");
  await mkdir(output, { recursive: true });
  await cp(join(project, "schema.graphql"), join(dir, "schema.graphql"));
  for (const name of operations) await writeFile(join(dir, `${name}.js`), `graphql\`${text(name)}\`;`);
  const manual = await readFile(join(clients, "../docs/guides/clients.md"), "utf8");
  const documented = JSON.parse(/```json\n([^`]*schemaConfig[^`]*)```/.exec(manual)?.[1] ?? "") as Record<string, unknown>;
  const config = {
    ...documented,
    schemaConfig: byNodeId ? documented.schemaConfig : undefined,
    src: ".",
    language: "javascript",
    artifactDirectory: "output",
    eagerEsModules: false,
  };
  await writeFile(join(dir, "relay.config.json"), JSON.stringify(config));
  await run(
    process.execPath,
    [join(clients, "node_modules/relay-compiler/cli.js"), "--noWatchman", "relay.config.json"],
    { cwd: dir },
  );
  return output;
}
