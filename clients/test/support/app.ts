import { describe, expect, inject, onTestFinished, vi } from "vitest";
import { apollo } from "../drivers/apollo.js";
import type { Driver, Options } from "../drivers/driver.js";
import { relay } from "../drivers/relay.js";
import { tanstack } from "../drivers/tanstack-query.js";
import { urql } from "../drivers/urql.js";
import { Network } from "./network.js";
import { text, type Name, type Variables } from "./operations.js";

const drivers = { apollo, urql, relay, tanstack };
export type Library = keyof typeof drivers;
export const libraries = Object.keys(drivers) as Library[];
export type Mode = "hand-written" | "automatic" | "exposed" | "replicated";

export const withServer = describe.skipIf(!inject("servers"));

/** Runs one test body over every library. */
export function eachLibrary(body: (library: Library) => void): void {
  withServer.each(libraries)("%s", body);
}

/**
 * Resets the database to its seed data, and makes the test fail if a cascade could not be applied. `url` selects
 * another server on the same database.
 */
export async function connect(mode: Mode = "hand-written", url?: string): Promise<Network> {
  const network = new Network(inject("servers")?.[mode] ?? "");
  const { data, errors } = await network.post({ query: 'mutation { script(sql: "CALL seed()") }' });
  expect(data, JSON.stringify(errors)).toEqual({ script: true });
  const logged = vi.spyOn(console, "error");
  onTestFinished(() => {
    const calls = [...logged.mock.calls];
    logged.mockRestore();
    expect(calls).toEqual([]);
  });
  return url ? new Network(url) : network;
}

export interface Watcher {
  name: Name;
  variables: Variables;
  /** Returns the query's current data without `__typename`, which only some libraries add. */
  data(): unknown;
  stop(): void;
}

/** An application: one library's client, and the queries that it watches. */
export class App {
  readonly watchers = new Set<Watcher>();

  private constructor(
    readonly network: Network,
    readonly driver: Driver,
  ) {}

  static async start(
    library: Library,
    { mode, url, ...options }: Partial<Options> & { mode?: Mode; url?: string } = {},
  ): Promise<App> {
    const network = await connect(mode, url);
    const app = new App(network, drivers[library](network, { cascade: true, ...options }));
    onTestFinished(() => app.watchers.forEach((watcher) => watcher.stop()));
    return app;
  }

  /** Watches a query, and resolves once it has its response, unless responses are held. Resets the request count. */
  async watch(name: Name, variables: Variables = {}): Promise<Watcher> {
    const watcher = this.startWatching(name, variables);
    await this.network.idle();
    this.network.takeQueries();
    return watcher;
  }

  startWatching(name: Name, variables: Variables = {}): Watcher {
    const inner = this.driver.watch(name, variables);
    const watcher: Watcher = {
      name,
      variables,
      data: () => withoutTypenames(inner.data()),
      stop: () => this.watchers.delete(watcher) && inner.stop(),
    };
    this.watchers.add(watcher);
    return watcher;
  }

  /** Leaves a query's result in the cache with nothing watching it. */
  async visit(name: Name, variables: Variables = {}): Promise<void> {
    (await this.watch(name, variables)).stop();
  }

  async mutate(name: Name, variables: Variables): Promise<unknown> {
    try {
      return await this.driver.mutate(name, variables);
    } finally {
      await this.network.idle();
    }
  }

  script(sql: string, cascade: unknown): Promise<unknown> {
    return this.mutate("ScriptMutation", { sql, cascade });
  }

  /** Checks that each watched query equals a fresh fetch and, if `refetched` is given, that only those were sent. */
  async expectFresh(refetched?: Name[], message = ""): Promise<void> {
    await this.network.idle();
    const watchers = [...this.watchers];
    const fresh = await Promise.all(
      watchers.map(({ name, variables }) => this.network.post({ query: text(name), variables })),
    );
    watchers.forEach(({ name, variables, data }, i) => {
      expect(fresh[i]?.errors).toBeUndefined();
      expect(data(), `${name} ${JSON.stringify(variables)} ${message}`).toEqual(withoutTypenames(fresh[i]?.data));
    });
    const sent = this.network.takeQueries();
    if (refetched) expect(sent, message).toEqual([...refetched].sort());
  }
}

/** Removes `__typename` at every depth, except inside the fields that are JSON scalars. */
function withoutTypenames(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutTypenames);
  if (typeof value !== "object" || value === null) return value;
  const fields = Object.entries(value).filter(([key]) => key !== "__typename");
  return Object.fromEntries(
    fields.map(([key, field]) => [key, ["settings", "theme", "part"].includes(key) ? field : withoutTypenames(field)]),
  );
}

export function updated(__typename: string, id: number, entity: Variables) {
  return { __typename, id, entity: { id, ...entity } };
}
