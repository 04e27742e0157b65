import { spawn } from "node:child_process";
import { once } from "node:events";

export class Unavailable extends Error {}

export interface Server {
  /** Resolves to the server's URL once the server is listening. */
  url: Promise<string>;
  stop(): Promise<void>;
}

/** Runs the gateway on the project in a folder. */
export function serve(binary: string, cwd: string, env: NodeJS.ProcessEnv, port = "0"): Server {
  const child = spawn(binary, ["run", "--port", port], { cwd, env });
  let output = "";
  const url = new Promise<string>((resolve, reject) => {
    child.stderr.on("data", (chunk) => (output += chunk));
    child.stdout.on("data", (chunk) => {
      const url = /Serving \S+ at (\S+)\n/.exec((output += chunk))?.[1];
      if (url) resolve(url);
    });
    child.on("error", reject);
    child.on("close", () => reject(/FRAISEQL_PG_BIN/.test(output) ? new Unavailable(output) : new Error(output)));
  });
  async function stop(): Promise<void> {
    if (child.exitCode === null && child.signalCode === null && child.kill()) await once(child, "exit");
  }
  return { url, stop };
}
