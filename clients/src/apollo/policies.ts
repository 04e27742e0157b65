import type { InMemoryCache } from "@apollo/client";
import { isSummary, isAggregateValues } from "../core/generated.js";
import { eachObject, type Selection } from "../core/selection.js";

const configuredTypes = new WeakMap<InMemoryCache, Set<string>>();

/**
 * Adds type policies for the generated types in a response. By default the cache would treat `max { id }` as an entity,
 * and two selections of one aggregate or connection would overwrite each other.
 */
export function addPolicies(cache: InMemoryCache, selections: Selection[], data: unknown): void {
  const known = configuredTypes.get(cache) ?? new Set();
  configuredTypes.set(cache, known);
  eachObject(selections, data, ({ typename }) => {
    if (known.has(typename)) return;
    known.add(typename);
    if (isAggregateValues(typename)) cache.policies.addTypePolicies({ [typename]: { keyFields: false, merge: true } });
    else if (isSummary(typename)) cache.policies.addTypePolicies({ [typename]: { merge: true } });
  });
}
