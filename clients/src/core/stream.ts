import type { FollowOptions, SubscriptionClient } from "../index.js";
import { isList, isObject, type Json } from "./values.js";

// In milliseconds.
const firstWait = 250;
const longestWait = 30_000;
/** A stream that lasts this long has worked. Any has a first message, so that alone does not tell. */
const steady = 10_000;

const finalCodes: unknown[] = [
  "BAD_REQUEST",
  "GRAPHQL_PARSE_FAILED",
  "GRAPHQL_VALIDATION_FAILED",
  "DOCUMENT_NOT_TRUSTED",
  "UNAUTHORIZED",
  "FORBIDDEN",
];
/** Of graphql-transport-ws: a bad request, unauthorized, forbidden, and another protocol. */
const finalCloseCodes: unknown[] = [4400, 4401, 4403, 4406];

/** Keeps `subscription { cascade }` open, until the server refuses it or the result is called. */
export function keepSubscribed(
  client: SubscriptionClient,
  receive: (cascade: unknown, extensions: unknown) => void,
  { onError = console.error }: FollowOptions,
): () => void {
  let failures = 0;
  let stop = () => {};

  function subscribe(): void {
    let open = true;
    let since: number | undefined;
    let unsubscribe: (() => void) | undefined = undefined;
    const close = () => {
      if (!open) return;
      open = false;
      unsubscribe?.();
    };
    stop = close;

    function end(cause?: unknown): void {
      if (!open) return;
      close();
      // One that had been taken may only have outlived its token, and the client may have a new one.
      const refusal = since === undefined ? refusalIn(cause) : undefined;
      if (refusal) return onError(new Error(`fraiseql: the stream of cascades was refused: ${refusal}`, { cause }));
      if (since !== undefined && Date.now() - since >= steady) failures = 0;
      // At random, so that the clients of a server that restarts do not all come back at once.
      const wait = (Math.min(firstWait * 2 ** failures++, longestWait) * (1 + Math.random())) / 2;
      const timer = setTimeout(subscribe, wait);
      stop = () => clearTimeout(timer);
    }

    unsubscribe = client.subscribe(
      { query: "subscription { cascade }" },
      {
        next({ data, errors, extensions }) {
          // Over SSE, errors come as a message.
          if (!isObject(data)) return end(errors);
          since ??= Date.now();
          if (open) receive(data.cascade, extensions);
        },
        error: end,
        complete: end,
      },
    );
  }

  subscribe();
  return () => stop();
}

/** The reason, if trying again cannot help. A cause is GraphQL errors, a socket's close event, or has a response. */
function refusalIn(cause: unknown): string | undefined {
  if (isList(cause)) {
    const isFinal = ({ extensions }: Json) => isObject(extensions) && finalCodes.includes(extensions.code);
    const error = cause.filter(isObject).find(isFinal);
    return error && String(error.message);
  }
  if (!isObject(cause)) return undefined;
  if (finalCloseCodes.includes(cause.code)) return `${cause.code} ${cause.reason}`;
  const status = isObject(cause.response) ? Number(cause.response.status) : 0;
  return status >= 400 && status < 500 && status !== 408 && status !== 429 ? `status ${status}` : undefined;
}
