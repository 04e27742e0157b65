import { setTimeout as tick } from "node:timers/promises";
import type { Variables } from "./operations.js";

export interface Body {
  query: string;
  variables?: Variables;
  extensions?: Variables;
}

export interface Reply {
  data?: unknown;
  errors?: unknown[];
  extensions?: Variables;
}

type Kind = "query" | "mutation";

/** Stands between a client and the real server, to count requests and to delay, lose or damage responses. */
export class Network {
  readonly requests: (Body & { kind: Kind; name: string })[] = [];
  /** Edits the next mutation's response. */
  tamper: ((reply: Reply) => void) | undefined;
  failQueries = false;
  readonly #travelling = new Set<Promise<unknown>>();
  readonly #gates = new Map<Kind, Promise<void>>();

  constructor(readonly url: string) {}

  readonly fetch = async (_url: unknown, init?: RequestInit): Promise<Response> => {
    const body = JSON.parse(String(init?.body)) as Body;
    const [, kind, name = ""] = /\b(query|mutation) (\w+)/.exec(body.query) as unknown as [string, Kind, string];
    this.requests.push({ ...body, kind, name });
    const gate = this.#gates.get(kind);
    const trip = this.post(body);
    this.#travelling.add(trip);
    const reply = await trip.finally(() => this.#travelling.delete(trip));
    await gate;
    init?.signal?.throwIfAborted();
    if (kind === "query" && this.failQueries) throw new TypeError("fetch failed");
    if (kind === "mutation") {
      this.tamper?.(reply);
      this.tamper = undefined;
    }
    return Response.json(reply);
  };

  /** Goes straight to the server. */
  async post(body: Body): Promise<Reply> {
    const text = JSON.stringify(body);
    const response = await fetch(this.url, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: text,
    });
    return (await response.json()) as Reply;
  }

  /** Until `reopen`, requests reach the server but their responses wait for `release`. */
  hold(kind: Kind): { reopen(): void; release(): void } {
    let open: () => void;
    this.#gates.set(kind, new Promise((resolve) => (open = resolve)));
    const reopen = () => void this.#gates.delete(kind);
    return { reopen, release: () => (reopen(), open()) };
  }

  /** The names of the queries sent since the last call, sorted. */
  takeQueries(): string[] {
    return this.requests
      .splice(0)
      .filter(({ kind }) => kind === "query")
      .map(({ name }) => name)
      .sort();
  }

  /** Resolves when the server has answered everything, and the zero-delay timers that the libraries chain have run. */
  async idle(): Promise<void> {
    for (let quiet = 0; quiet < 3; quiet++) {
      const sent = this.requests.length;
      await tick();
      if (this.#travelling.size > 0 || this.requests.length !== sent) quiet = -1;
      await Promise.allSettled(this.#travelling);
    }
  }
}
