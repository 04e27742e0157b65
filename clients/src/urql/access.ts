import { gql, makeOperation, type Operation, type OperationContext, type OperationResult } from "@urql/core";
import type { Cache, UpdatesConfig } from "@urql/exchange-graphcache";

const field = "__cascade";

/**
 * Graphcache lends its cache only to updaters. So this sends it a mutation that never leaves the client, and runs a
 * function as that mutation's updater.
 */
export class CacheAccess {
  #use: ((cache: Cache) => void) | undefined;
  // Above urql's own keys, which are 32-bit. Each use needs a new one, to get a layer above those of pending queries.
  #key = 2 ** 32;

  constructor(private readonly send: (operation: Operation) => void) {}

  static isOwn(operation: Operation): boolean {
    return operation.context.cascadeAccess === true;
  }

  static answer(operation: Operation): OperationResult {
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
