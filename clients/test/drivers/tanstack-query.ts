import { MutationObserver, QueryClient, QueryObserver } from "@tanstack/query-core";
import { CascadeClient } from "../../src/tanstack-query/index.js";
import { text } from "../support/operations.js";
import type { Connect } from "./driver.js";

export const tanstack: Connect = (network, { cascade, extensions }) => {
  // Data never goes stale by age, so that only a cascade can cause a refetch.
  const queryClient = new QueryClient({
    defaultOptions: { queries: { staleTime: Infinity, gcTime: Infinity, retry: false } },
  });
  const endpoint = { url: network.url, fetch: network.fetch, extensions };
  const api = new CascadeClient({ ...endpoint, queryClient });
  const writer = cascade ? api : new CascadeClient({ ...endpoint, queryClient: new QueryClient() });
  return {
    watch(name, variables) {
      const observer = new QueryObserver(queryClient, api.queryOptions(text(name), variables));
      return { data: () => observer.getCurrentResult().data, stop: observer.subscribe(() => {}) };
    },
    async mutate(name, variables, optimistic) {
      const options = writer.mutationOptions<{ updatePost?: { __typename: string } }>(text(name));
      const { queryKey } = api.queryOptions(text("PostQuery"), { id: "1" });
      const before = queryClient.getQueryData<{ post: object }>(queryKey);
      if (optimistic) queryClient.setQueryData(queryKey, { post: { ...before?.post, ...optimistic } });
      const data = await new MutationObserver(queryClient, options).mutate(variables);
      if (optimistic && data.updatePost?.__typename === "MutationError") queryClient.setQueryData(queryKey, before);
      return data;
    },
    follow: (...args) => api.followCascades(...args),
    dump: () =>
      JSON.stringify(
        queryClient
          .getQueryCache()
          .getAll()
          .map(({ state }) => state.data),
      ),
  };
};
