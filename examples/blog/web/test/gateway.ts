import { execFile, spawn } from "node:child_process";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";

export const repository = join(import.meta.dirname, "../../../..");

/** A tool that the tests need is not installed. */
export class Missing extends Error {}

export interface Gateway {
  origin: string;
  stop(): Promise<void>;
}

async function build(dir: string): Promise<string> {
  const binary = join(dir, "fraiseql");
  const args = ["build", "-o", binary, "./cmd/fraiseql"];
  await promisify(execFile)("go", args, { cwd: repository }).catch((error) => {
    throw error.code === "ENOENT" ? new Missing("Go is not on PATH") : error;
  });
  return binary;
}

/** Serves the blog from a copy in `dir`, so that it gets a database of its own. */
export async function startGateway(dir: string): Promise<Gateway> {
  const binary = process.env.FRAISEQL_BIN ?? (await build(dir));
  for (const path of ["go.mod", "go.sum", "fraiseql.toml", "decl", "examples/blog/schema", "examples/blog/db"]) {
    await cp(join(repository, path), join(dir, path), { recursive: true });
  }

  const env = { ...process.env, DATABASE_URL: undefined, FRAISEQL_PG_HOME: join(dir, "postgres") };
  const child = spawn(binary, ["run", "--port", "0"], { cwd: dir, env });
  const closed = new Promise<void>((resolve) => child.on("close", () => resolve()));
  let output = "";
  const origin = await new Promise<string>((resolve, reject) => {
    child.stderr.on("data", (chunk) => (output += chunk));
    child.stdout.on("data", (chunk) => {
      output += chunk;
      const origin = /Serving \S+ at (\S+)\/graphql\n/.exec(output)?.[1];
      if (origin) resolve(origin);
    });
    child.on("error", reject);
    // Every error about a missing PostgreSQL mentions this variable.
    child.on("close", () => reject(output.includes("FRAISEQL_PG_BIN") ? new Missing(`PostgreSQL: ${output}`) : new Error(output)));
  });

  function stop(): Promise<void> {
    child.kill();
    return closed;
  }
  return { origin, stop };
}
