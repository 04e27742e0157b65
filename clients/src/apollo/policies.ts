import type { InMemoryCache } from "@apollo/client";
import { isSummary, isTotals } from "../core/generated.js";
import { eachObject, type Selection } from "../core/selection.js";

const taught = new WeakMap<InMemoryCache, Set<string>>();

/**
 * Tells the cache how to store the generated types in a response. Left alone, it would take `max { id }` for an entity,
 * and let two selections of one aggregate or connection erase each other.
 */
export function addPolicies(cache: InMemoryCache, selections: Selection[], data: unknown): void {
  const known = taught.get(cache) ?? new Set();
  taught.set(cache, known);
  eachObject(selections, data, ({ typename }) => {
    if (known.has(typename)) return;
    known.add(typename);
    if (isTotals(typename)) cache.policies.addTypePolicies({ [typename]: { keyFields: false, merge: true } });
    else if (isSummary(typename)) cache.policies.addTypePolicies({ [typename]: { merge: true } });
  });
}
