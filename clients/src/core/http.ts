import type { Journal } from "./journal.js";
import type { Selection } from "./selection.js";
import { isList, isObject, type Json } from "./values.js";

/** Where the gateway is. */
export interface Endpoint {
  url: string;
  /** The global `fetch` by default. Wrap it to add headers or credentials. */
  fetch?: (url: string, init: RequestInit & { headers: Record<string, string> }) => Promise<Response>;
  /** Sent as the `extensions` of every request. */
  extensions?: Record<string, unknown>;
}

export interface Body {
  query: string;
  variables: Json;
}

export interface Reply {
  data?: Json | null;
  errors?: { message: string; path?: (string | number)[]; extensions?: Json }[];
  extensions?: Json;
}

async function post(
  { url, fetch: send = fetch }: Endpoint,
  body: Body & { extensions?: Json },
  signal?: AbortSignal,
): Promise<Reply> {
  const headers = { "Content-Type": "application/json", Accept: "application/graphql-response+json, application/json" };
  const response = await send(url, { method: "POST", headers, body: JSON.stringify(body), signal });
  const reply: unknown = await response.json().catch(() => undefined);
  signal?.throwIfAborted();
  if (isObject(reply) && (isObject(reply.data) || isList(reply.errors))) return reply;
  throw new Error(`${url} answered with status ${response.status} and no GraphQL response`);
}

/** It cannot be aborted: the write may commit anyway, and then its cascade is needed. */
export async function postMutation(endpoint: Endpoint, body: Body, journal: Journal): Promise<Reply> {
  const extensions = { ...endpoint.extensions, cascade: true };
  const reply = await post(endpoint, { ...body, extensions }).finally(journal.traffic.begin("mutation"));
  journal.position.advance(reply.extensions);
  return reply;
}

/** Asks again for as long as mutations overtake the answer. Without `selections`, any mutation does. */
export async function postQuery(
  endpoint: Endpoint,
  body: Body,
  journal: Journal,
  selections: () => Selection[] | undefined,
  signal: AbortSignal,
): Promise<Reply> {
  for (;;) {
    const missed = journal.start();
    const extensions = journal.position.stamp(endpoint.extensions);
    const reply = await post(endpoint, { ...body, extensions }, signal).finally(journal.traffic.begin("query"));
    const known = selections();
    if (known ? !journal.isOvertaken(missed, known, reply.data) : missed().length === 0) return reply;
  }
}
