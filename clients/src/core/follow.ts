import type { FollowOptions, SubscriptionClient } from "../index.js";
import type { Changes } from "./changes.js";
import type { Coordinator, ChangesSince } from "./coordinator.js";
import { invalidateAll } from "./hints.js";
import { keepSubscribed } from "./stream.js";
import { isList, isObject, type Json } from "./values.js";

/** The longest time, in milliseconds, that a message waits for pending requests. */
const maxDelay = 3000;

const invalidateAllCascade = { invalidations: [invalidateAll] };

/**
 * Applies the stream of cascades to a cache, and returns a function that stops it.
 *
 * Messages are buffered until no request is pending, and are then applied as one cascade. If each were applied on
 * arrival, a steady stream would outdate every query response, and a mutation's older payload could overwrite the
 * latest state of an entity.
 */
export function follow(
  client: SubscriptionClient,
  coordinator: Coordinator,
  apply: (changes: Changes) => void,
  options: FollowOptions = {},
): () => void {
  const { pending } = coordinator;
  let batch: { cascades: unknown[]; changesSince: ChangesSince; deadline: ReturnType<typeof setTimeout> } | undefined;

  function enqueue(cascade: unknown): void {
    batch ??= { cascades: [], changesSince: coordinator.checkpoint(), deadline: setTimeout(flush, maxDelay) };
    batch.cascades.push(cascade);
  }

  function flush(): void {
    if (!batch) return;
    const { cascades, changesSince, deadline } = batch;
    batch = undefined;
    clearTimeout(deadline);
    pending.clear();
    coordinator.applyStreamed(combine(cascades), changesSince, apply);
  }

  /** Flushes in a later task, by which time the library has stored the response that just arrived. */
  function flushIfIdle(): void {
    if (batch && pending.isEmpty) setTimeout(() => pending.isEmpty && flush());
  }

  function onRequestEnd(lateMutation: boolean): void {
    if (lateMutation) enqueue(invalidateAllCascade);
    flushIfIdle();
  }

  const unsubscribe = keepSubscribed(
    client,
    (cascade, extensions) => {
      coordinator.position.advance(extensions);
      enqueue(cascade);
      flushIfIdle();
    },
    options,
  );
  pending.listeners.add(onRequestEnd);
  return () => {
    unsubscribe();
    pending.listeners.delete(onRequestEnd);
    // Discard the buffered messages, because they may belong to a user who has just logged out.
    clearTimeout(batch?.deadline);
    batch = undefined;
  };
}

/** Combines cascades, in order, into one. Malformed parts are kept, so that `Changes` detects them. */
function combine(cascades: unknown[]): unknown {
  if (!cascades.every(isObject)) return invalidateAllCascade;
  const all = (parts: Json[], key: string) => parts.flatMap((part) => part[key] ?? []);
  const distinct = (items: unknown[]) => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
  const metadata = cascades.map((cascade) => cascade.metadata).filter(isObject);
  return {
    ...Object.assign({}, ...cascades),
    updated: all(cascades, "updated"),
    deleted: all(cascades, "deleted"),
    invalidations: distinct(all(cascades, "invalidations")),
    metadata: {
      truncated: metadata.some(({ truncated }) => truncated) || recreatesEntity(cascades),
      jsonFields: distinct(all(metadata, "jsonFields")),
    },
  };
}

/** Whether an entity is deleted and later created again, which a single cascade cannot express. */
function recreatesEntity(cascades: Json[]): boolean {
  const keys = (entries: unknown) =>
    isList(entries) ? entries.filter(isObject).map(({ __typename, id }) => `${__typename}:${id}`) : [];
  const gone = new Set<string>();
  for (const { updated, deleted } of cascades) {
    if (keys(updated).some((key) => gone.has(key))) return true;
    for (const key of keys(deleted)) gone.add(key);
  }
  return false;
}
