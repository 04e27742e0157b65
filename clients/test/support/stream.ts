import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient as createSSEClient } from "graphql-sse";
import { createClient as createSocketClient } from "graphql-ws";
import postgres from "postgres";
import { inject, onTestFinished } from "vitest";
import WebSocket from "ws";
import type { SubscriptionClient } from "../../src/index.js";
import type { App } from "./app.js";
import { serve } from "./serve.js";

export const transports = ["graphql-ws", "graphql-sse"] as const;
export type Transport = (typeof transports)[number];

/** Returns a client that does not retry, so that the tests exercise the adapter's retries. */
export function subscriptionClient(transport: Transport, url: string): SubscriptionClient {
  return transport === "graphql-sse"
    ? createSSEClient({ url, retryAttempts: 0 })
    : createSocketClient({ url: url.replace("http", "ws"), webSocketImpl: WebSocket, retryAttempts: 0 });
}

const projectFile = (name: string) => join(inject("servers")?.automaticProject ?? "", name);

/** Runs SQL directly on the database of the server with automatic cascade. */
export async function sql(statements: string): Promise<void> {
  const lines = (await readFile(projectFile(".fraiseql/pg_service.conf"), "utf8")).matchAll(/^(\w+)=(.*)$/gm);
  const { host, port, dbname, user, password } = Object.fromEntries([...lines].map(([, key, value]) => [key, value]));
  const db = postgres({ host, port: Number(port), database: dbname, user, password, max: 1, fetch_types: false });
  await db.unsafe(statements).finally(() => db.end());
}

/**
 * Starts another gateway on that database, which a test can restart. If `trusted` is given, the gateway accepts only
 * that document.
 */
export async function secondServer(trusted?: string): Promise<{ url: string; restart(meanwhile: () => Promise<void>): Promise<void> }> {
  const cwd = await mkdtemp(join(tmpdir(), "fraiseql-second-"));
  let toml = await readFile(projectFile("fraiseql.toml"), "utf8");
  if (trusted) {
    await mkdir(join(cwd, "operations"));
    await writeFile(join(cwd, "operations/only.graphql"), trusted);
    toml += '\n[requests]\ntrusted_documents = "operations"\n';
  }
  await writeFile(join(cwd, "fraiseql.toml"), toml);
  const env = { ...process.env, DATABASE_URL: `service=fraiseql servicefile='${projectFile(".fraiseql/pg_service.conf")}'` };
  const start = (port?: string) => serve(inject("servers")?.binary ?? "", cwd, env, port);
  let server = start();
  onTestFinished(async () => {
    await server.stop();
    await rm(cwd, { recursive: true });
  });
  const url = await server.url;
  return {
    url,
    async restart(meanwhile) {
      await server.stop();
      await meanwhile();
      server = start(new URL(url).port);
      await server.url;
    },
  };
}

/** Makes an application follow the stream of cascades, through a proxy that can observe and delay messages. */
export class Stream {
  readonly stop: () => void;
  /** The `readAfter` of the last message that was passed on. */
  token: unknown;
  readonly #events = new EventEmitter();
  readonly #opened = once(this.#events, "message");
  #delayed: (() => void)[] | undefined;

  constructor(
    private readonly app: App,
    transport: Transport = "graphql-ws",
  ) {
    const client = subscriptionClient(transport, app.network.url);
    this.stop = app.driver.follow({
      subscribe: (payload, sink) =>
        client.subscribe(payload, {
          ...sink,
          next: (message) => {
            const pass = () => {
              this.token = (message.extensions as { readAfter?: string } | undefined)?.readAfter;
              sink.next(message);
            };
            const text = JSON.stringify(message);
            const isMark = text.includes('"Mark"') && !/Post|User|Comment/.test(text);
            if (!isMark) {
              if (this.#delayed) this.#delayed.push(pass);
              else pass();
            }
            this.#events.emit("message", text);
          },
        }),
    });
    onTestFinished(this.stop);
  }

  /** Resolves once the cascades of all commits so far have arrived, and the requests that they caused have ended. */
  async caughtUp(): Promise<this> {
    await this.#opened;
    const word = randomUUID();
    const marked = new Promise((resolve) => this.#events.on("message", (text) => text.includes(word) && resolve(null)));
    await sql(`UPDATE tb_mark SET word = '${word}'`);
    await marked;
    await this.app.network.idle();
    return this;
  }

  /** Starts delaying messages. The returned function delivers the first `count`, or delivers all and ends the delay. */
  delay(): (count?: number) => void {
    const delayed: (() => void)[] = [];
    this.#delayed = delayed;
    return (count) => {
      if (count === undefined) this.#delayed = undefined;
      for (const pass of delayed.splice(0, count ?? Infinity)) pass();
    };
  }
}
