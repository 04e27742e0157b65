import type { FollowOptions, SubscriptionClient } from "../index.js";
import type { Changes } from "./changes.js";
import { everything } from "./hints.js";
import type { Journal, Missed } from "./journal.js";
import { keepSubscribed } from "./stream.js";
import { isList, isObject, type Json } from "./values.js";

/** How many milliseconds a message waits for the requests under way. */
const patience = 3000;

const anything = { invalidations: [everything] };

/**
 * Applies the stream of cascades to a cache, until the result is called.
 *
 * Messages wait until no request is under way, and then land as one. Applied at once, a steady stream would overtake
 * every answer to a query, and a mutation's older payload could be written over the last word on an entity.
 */
export function follow(
  client: SubscriptionClient,
  journal: Journal,
  apply: (changes: Changes) => void,
  options: FollowOptions = {},
): () => void {
  const { traffic } = journal;
  let waiting: { cascades: unknown[]; missed: Missed; deadline: ReturnType<typeof setTimeout> } | undefined;

  function hold(cascade: unknown): void {
    waiting ??= { cascades: [], missed: journal.start(), deadline: setTimeout(land, patience) };
    waiting.cascades.push(cascade);
  }

  function land(): void {
    if (!waiting) return;
    const { cascades, missed, deadline } = waiting;
    waiting = undefined;
    clearTimeout(deadline);
    traffic.forget();
    journal.landStreamed(combine(cascades), missed, apply);
  }

  /** In a later task, by when the library has stored the answer that has just come. */
  function landIfQuiet(): void {
    if (waiting && traffic.isQuiet) setTimeout(() => traffic.isQuiet && land());
  }

  function ended(late: boolean): void {
    if (late) hold(anything);
    landIfQuiet();
  }

  const unsubscribe = keepSubscribed(
    client,
    (cascade, extensions) => {
      journal.position.advance(extensions);
      hold(cascade);
      landIfQuiet();
    },
    options,
  );
  traffic.listeners.add(ended);
  return () => {
    unsubscribe();
    traffic.listeners.delete(ended);
    // What waits is dropped: it may be for a user who has just logged out.
    clearTimeout(waiting?.deadline);
    waiting = undefined;
  };
}

/** Makes one cascade of several in order. Whatever is wrong with one of them stays, for `Changes` to find. */
function combine(cascades: unknown[]): unknown {
  if (!cascades.every(isObject)) return anything;
  const all = (parts: Json[], key: string) => parts.flatMap((part) => part[key] ?? []);
  const distinct = (items: unknown[]) => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
  const metadata = cascades.map((cascade) => cascade.metadata).filter(isObject);
  return {
    ...Object.assign({}, ...cascades),
    updated: all(cascades, "updated"),
    deleted: all(cascades, "deleted"),
    invalidations: distinct(all(cascades, "invalidations")),
    metadata: {
      truncated: metadata.some(({ truncated }) => truncated) || revives(cascades),
      jsonFields: distinct(all(metadata, "jsonFields")),
    },
  };
}

/** Whether an entity comes back after its deletion, which one cascade cannot say. */
function revives(cascades: Json[]): boolean {
  const keys = (entries: unknown) =>
    isList(entries) ? entries.filter(isObject).map(({ __typename, id }) => `${__typename}:${id}`) : [];
  const gone = new Set<string>();
  for (const { updated, deleted } of cascades) {
    if (keys(updated).some((key) => gone.has(key))) return true;
    for (const key of keys(deleted)) gone.add(key);
  }
  return false;
}
