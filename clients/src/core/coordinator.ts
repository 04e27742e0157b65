import { Changes } from "./changes.js";
import { invalidateAll } from "./hints.js";
import { PendingRequests } from "./pending.js";
import { WalPosition } from "./position.js";
import { outdates } from "./result.js";
import type { Selection } from "./selection.js";
import { StaleFields } from "./stale.js";
import { isObject } from "./values.js";

/** Returns the changes that have been applied since a checkpoint. */
export type ChangesSince = () => Changes[];

interface LogEntry {
  next?: LogEntry & { changes: Changes };
}

/**
 * Orders the cascades and the requests of one cache. It logs each cascade that is applied, so that a response can be
 * checked against the cascades that arrived while its request was in flight.
 */
export class Coordinator {
  /** The names of the fields that the server has been asked for. */
  readonly serverFields = new Set<string>();
  /** The root fields that a query has selected as local state. Hints do not apply to them. */
  readonly localFields = new Set<string>();
  readonly staleFields = new StaleFields();
  readonly position = new WalPosition();
  readonly pending = new PendingRequests();
  /** The number of refetches in flight, for the libraries that report when a refetch ends. */
  #refetches = 0;
  // The log is linked forwards only, so entries older than the oldest request in flight are garbage collected.
  #last: LogEntry = {};

  /** Marks the current end of the log. Call it when a request is sent. */
  checkpoint(): ChangesSince {
    const start = this.#last;
    return () => {
      const changes: Changes[] = [];
      for (let entry = start.next; entry; entry = entry.next) changes.push(entry.changes);
      return changes;
    };
  }

  /**
   * Checks a query's response, and returns true if it may predate a cascade that has since been applied. The query must
   * then be sent again. Otherwise the fields in the response are recorded as fresh.
   */
  isOutdated(changesSince: ChangesSince, selections: Selection[], data: unknown): boolean {
    this.recordServerFields(selections);
    const outdated = changesSince().some((changes) => outdates(changes, selections, data));
    if (!outdated) this.staleFields.markFresh(selections, data);
    return outdated;
  }

  recordServerFields(selections: Selection[]): void {
    for (const { name, children = [], local } of selections) {
      if (local) continue;
      this.serverFields.add(name);
      this.recordServerFields(children);
    }
  }

  /** Records which root fields of a query are local, whether or not the query is sent to the server. */
  recordLocalFields(selections: Selection[]): void {
    for (const { name, local } of selections) if (local) this.localFields.add(name);
  }

  /** Applies the cascade of a mutation's response, if it has one. It never throws, because the write has committed. */
  applyResponse(extensions: unknown, changesSince: ChangesSince, apply: (changes: Changes) => void): void {
    if (!isObject(extensions) || extensions.cascade == null) return;
    const overlapping = changesSince();
    this.#logAndApply(extensions.cascade, (changes) => {
      for (const other of overlapping) changes.markConflicts(other);
      apply(changes);
    });
  }

  /** Applies a cascade from the stream. It may be older or newer than the mutations that it was buffered behind. */
  applyStreamed(cascade: unknown, changesSince: ChangesSince, apply: (changes: Changes) => void): void {
    const overlapping = changesSince();
    this.#logAndApply(cascade, (changes) => {
      for (const other of overlapping) changes.preferValuesOf(other);
      apply(changes);
    });
  }

  /** Counts a refetch, and returns a function to call when it ends. The last refetch to end evicts the stale fields. */
  beginRefetch(apply: (changes: Changes) => void): () => void {
    this.#refetches++;
    return () => {
      this.#refetches--;
      if (this.#refetches === 0) this.evictStaleFields(apply);
    };
  }

  /** Evicts the stale fields that no refetch replaced. Call it when no refetch is in flight. */
  evictStaleFields(apply: (changes: Changes) => void): void {
    if (this.staleFields.size === 0) return;
    this.#logAndApply({}, (changes) => {
      changes.evictsStaleFields = true;
      apply(changes);
    });
  }

  /** Logs and applies a cascade. If that fails, it invalidates the whole cache instead. */
  #logAndApply(given: unknown, apply: (changes: Changes) => void): void {
    for (const cascade of [given, { invalidations: [invalidateAll] }]) {
      try {
        const changes = new Changes(cascade);
        const entry: LogEntry["next"] = { changes };
        this.#last.next = entry;
        this.#last = entry;
        return apply(changes);
      } catch (error) {
        console.error("fraiseql: a cascade could not be applied to the cache", error);
      }
    }
  }
}
