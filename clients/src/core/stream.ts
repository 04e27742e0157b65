import type { FollowOptions, SubscriptionClient } from "../index.js";
import { isList, isObject, type Json } from "./values.js";

// These durations are in milliseconds.
const initialBackoff = 250;
const maxBackoff = 30_000;
/** A stream that lasts this long resets the backoff. A first message is not enough, because every stream sends one. */
const healthyAfter = 10_000;

const permanentErrorCodes: unknown[] = [
  "BAD_REQUEST",
  "GRAPHQL_PARSE_FAILED",
  "GRAPHQL_VALIDATION_FAILED",
  "DOCUMENT_NOT_TRUSTED",
  "UNAUTHORIZED",
  "FORBIDDEN",
];
/** The close codes of graphql-transport-ws for bad request, unauthorized, forbidden and unacceptable subprotocol. */
const permanentCloseCodes: unknown[] = [4400, 4401, 4403, 4406];

/** Keeps `subscription { cascade }` open until the server refuses it, and returns a function that closes it. */
export function keepSubscribed(
  client: SubscriptionClient,
  receive: (cascade: unknown, extensions: unknown) => void,
  { onError = console.error }: FollowOptions,
): () => void {
  let failures = 0;
  let stop = () => {};

  function subscribe(): void {
    let open = true;
    let acceptedAt: number | undefined;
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
      // Always retry a subscription that was accepted: its token may have expired, and the client may have a new one.
      const refusal = acceptedAt === undefined ? refusalIn(cause) : undefined;
      if (refusal) return onError(new Error(`fraiseql: the stream of cascades was refused: ${refusal}`, { cause }));
      if (acceptedAt !== undefined && Date.now() - acceptedAt >= healthyAfter) failures = 0;
      // Add jitter, so that the clients of a restarted server do not all reconnect at once.
      const wait = (Math.min(initialBackoff * 2 ** failures, maxBackoff) * (1 + Math.random())) / 2;
      failures++;
      const timer = setTimeout(subscribe, wait);
      stop = () => clearTimeout(timer);
    }

    unsubscribe = client.subscribe(
      { query: "subscription { cascade }" },
      {
        next({ data, errors, extensions }) {
          // Over SSE, errors come as a message.
          if (!isObject(data)) return end(errors);
          acceptedAt ??= Date.now();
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

/**
 * Returns the reason for a failure that a retry cannot fix, or else undefined. `cause` is a list of GraphQL errors, a
 * WebSocket close event, or an error with an HTTP response.
 */
function refusalIn(cause: unknown): string | undefined {
  if (isList(cause)) {
    const isPermanent = ({ extensions }: Json) => isObject(extensions) && permanentErrorCodes.includes(extensions.code);
    const error = cause.filter(isObject).find(isPermanent);
    return error && String(error.message);
  }
  if (!isObject(cause)) return undefined;
  if (permanentCloseCodes.includes(cause.code)) return `${cause.code} ${cause.reason}`;
  const status = isObject(cause.response) ? Number(cause.response.status) : 0;
  return status >= 400 && status < 500 && status !== 408 && status !== 429 ? `status ${status}` : undefined;
}
