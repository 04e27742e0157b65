import type { Coordinator } from "./coordinator.js";
import type { Selection } from "./selection.js";
import { isList, isObject, type Json } from "./values.js";

/** The gateway's URL, and how to send requests to it. */
export interface Endpoint {
  url: string;
  /** The global `fetch` by default. Wrap it to add headers or credentials. */
  fetch?: (url: string, init: RequestInit & { headers: Record<string, string> }) => Promise<Response>;
  /** Sent as the `extensions` of every request. */
  extensions?: Record<string, unknown>;
}

export interface RequestBody {
  query: string;
  variables: Json;
}

export interface ResponseBody {
  data?: Json | null;
  errors?: { message: string; path?: (string | number)[]; extensions?: Json }[];
  extensions?: Json;
}

async function post(
  { url, fetch: send = fetch }: Endpoint,
  body: RequestBody & { extensions?: Json },
  signal?: AbortSignal,
): Promise<ResponseBody> {
  const headers = { "Content-Type": "application/json", Accept: "application/graphql-response+json, application/json" };
  const response = await send(url, { method: "POST", headers, body: JSON.stringify(body), signal });
  const reply: unknown = await response.json().catch(() => undefined);
  signal?.throwIfAborted();
  if (isObject(reply) && (isObject(reply.data) || isList(reply.errors))) return reply;
  throw new Error(`${url} answered with status ${response.status} and no GraphQL response`);
}

/** Sends a mutation. It cannot be aborted, because the write may commit anyway and its cascade is then needed. */
export async function postMutation(
  endpoint: Endpoint,
  body: RequestBody,
  coordinator: Coordinator,
): Promise<ResponseBody> {
  const extensions = { ...endpoint.extensions, cascade: true };
  const reply = await post(endpoint, { ...body, extensions }).finally(coordinator.pending.begin("mutation"));
  coordinator.position.advance(reply.extensions);
  return reply;
}

/**
 * Sends a query, and repeats it while cascades that arrived in the meantime outdate the response. If `selections`
 * returns undefined, every cascade counts as outdating it.
 */
export async function postQuery(
  endpoint: Endpoint,
  body: RequestBody,
  coordinator: Coordinator,
  selections: () => Selection[] | undefined,
  signal: AbortSignal,
): Promise<ResponseBody> {
  for (;;) {
    const changesSince = coordinator.checkpoint();
    const extensions = coordinator.position.addTo(endpoint.extensions);
    const reply = await post(endpoint, { ...body, extensions }, signal).finally(coordinator.pending.begin("query"));
    const known = selections();
    const outdated = known ? coordinator.isOutdated(changesSince, known, reply.data) : changesSince().length > 0;
    if (!outdated) return reply;
  }
}
