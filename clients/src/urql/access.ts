import { gql, makeOperation, type Operation, type OperationContext, type OperationResult } from "@urql/core";
import type { Cache, UpdatesConfig } from "@urql/exchange-graphcache";

const field = "__cascade";

/**
 * Runs a function with access to the cache. Graphcache passes its cache only to updaters, so this class sends it a
 * mutation that never leaves the client, and runs the function as that mutation's updater.
 */
export class CacheAccess {
  #use: ((cache: Cache) => void) | undefined;
  // Operation keys start above urql's own 32-bit keys. Each run needs a new key, so that Graphcache gives it a layer
  // above the layers of pending queries.
  #key = 2 ** 32;

  constructor(private readonly send: (operation: Operation) => void) {}

  static isInternal(operation: Operation): boolean {
    return operation.context.cascadeAccess === true;
  }

  static resultOf(operation: Operation): OperationResult {
    return { operation, data: { [field]: true }, stale: false, hasNext: false };
  }

  extend(updates: UpdatesConfig = {}): UpdatesConfig {
    const value = (_data: unknown, _args: unknown, cache: Cache) => this.#use?.(cache);
    // Not enumerable, so that Graphcache does not look for it in the schema.
    return { ...updates, Mutation: Object.defineProperty({ ...updates.Mutation }, field, { value }) };
  }

  run<T>(use: (cache: Cache) => T): T {
    // An exception must not pass through Graphcache, which would be left in the middle of a write.
    let outcome = (): T => {
      throw new Error("Graphcache did not run the cascade's updater");
    };
    this.#use = (cache) => {
      try {
        const value = use(cache);
        outcome = () => value;
      } catch (error) {
        outcome = () => {
          throw error;
        };
      }
    };
    const context: OperationContext = { url: "", requestPolicy: "network-only", cascadeAccess: true };
    this.send(
      makeOperation("mutation", { key: this.#key++, query: gql(`mutation { ${field} }`), variables: {} }, context),
    );
    this.#use = undefined;
    return outcome();
  }
}
