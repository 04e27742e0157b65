import { Changes } from "./changes.js";
import { everything } from "./hints.js";
import { outdates } from "./result.js";
import type { Selection } from "./selection.js";
import { isObject } from "./values.js";

/** Gives the changes that have landed since a request was sent. */
export type Missed = () => Changes[];

interface Link {
  next?: Link & { changes: Changes };
}

/** The order in which cascades reach one cache, so that each response can be checked against those that overtook it. */
export class Journal {
  /** The names of the fields that the server has been asked for. */
  readonly served = new Set<string>();
  // The list points forwards only, so it holds no more than the oldest request in flight needs.
  #last: Link = {};

  /** Call it as a request is sent. */
  start(): Missed {
    const start = this.#last;
    return () => {
      const missed: Changes[] = [];
      for (let link = start.next; link; link = link.next) missed.push(link.changes);
      return missed;
    };
  }

  /** Whether a query's response may predate a mutation that has since landed, and must be asked for again. */
  isOvertaken(missed: Missed, selections: Selection[], data: unknown): boolean {
    this.note(selections);
    return missed().some((changes) => outdates(changes, selections, data));
  }

  note(selections: Selection[]): void {
    for (const { name, children = [], local } of selections) {
      if (local) continue;
      this.served.add(name);
      this.note(children);
    }
  }

  /** Applies the cascade of a mutation's response, if it has one. Never throws, as the write has happened. */
  land(extensions: unknown, missed: Missed, apply: (changes: Changes) => void): void {
    if (!isObject(extensions) || extensions.cascade == null) return;
    const overlapping = missed();
    for (const cascade of [extensions.cascade, { invalidations: [everything] }]) {
      try {
        const changes = new Changes(cascade);
        for (const other of overlapping) changes.doubtConflictsWith(other);
        const link: Link["next"] = { changes };
        this.#last.next = link;
        this.#last = link;
        return apply(changes);
      } catch (error) {
        console.error("fraiseql: a cascade could not be applied to the cache", error);
      }
    }
  }
}
