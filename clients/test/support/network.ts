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

/** A proxy between a client and the real server, which records requests and can delay, drop or alter responses. */
export class Network {
  readonly requests: (Body & { kind: Kind; name: string })[] = [];
  /** Edits the next mutation's response. */
  tamper: ((reply: Reply) => void) | undefined;
  failQueries = false;
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #gates = new Map<Kind, Promise<void>>();

  constructor(readonly url: string) {}

  readonly fetch = async (_url: unknown, init?: RequestInit): Promise<Response> => {
    const body = JSON.parse(String(init?.body)) as Body;
    const [, kind, name = ""] = /\b(query|mutation) (\w+)/.exec(body.query) as unknown as [string, Kind, string];
    this.requests.push({ ...body, kind, name });
    const gate = this.#gates.get(kind);
    const request = this.post(body);
    this.#inFlight.add(request);
    const reply = await request.finally(() => this.#inFlight.delete(request));
    await gate;
    init?.signal?.throwIfAborted();
    if (kind === "query" && this.failQueries) throw new TypeError("fetch failed");
    if (kind === "mutation") {
      this.tamper?.(reply);
      this.tamper = undefined;
    }
    return Response.json(reply);
  };

  /** Sends a request directly to the server, without recording or delaying it. */
  async post(body: Body): Promise<Reply> {
    const text = JSON.stringify(body);
    const response = await fetch(this.url, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: text,
    });
    return (await response.json()) as Reply;
  }

  /** Delays responses until `release` is called. Requests that are sent after `reopen` are not delayed. */
  hold(kind: Kind): { reopen(): void; release(): void } {
    let open: () => void;
    this.#gates.set(kind, new Promise((resolve) => (open = resolve)));
    const reopen = () => void this.#gates.delete(kind);
    const release = () => {
      reopen();
      open();
    };
    return { reopen, release };
  }

  /** Returns the sorted names of the queries that were sent since the last call. */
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
      if (this.#inFlight.size > 0 || this.requests.length !== sent) quiet = -1;
      await Promise.allSettled(this.#inFlight);
    }
  }
}
