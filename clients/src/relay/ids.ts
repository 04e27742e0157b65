import { identity } from "../core/changes.js";
import { isAggregateValues } from "../core/generated.js";
import { asId, isList, type Json } from "../core/values.js";

/** Ids may repeat between types, so a record's id starts with its type. */
export function getDataID(value: Readonly<Json>, typename: string): string | undefined {
  return identity({ typename, id: idOf(value, typename) }) || undefined;
}

/** Returns the same id from `id` or `nodeId`, because relay-compiler adds only `nodeId` to selections. */
export function idOf({ id, nodeId }: Readonly<Json>, typename: string): string | undefined {
  return isAggregateValues(typename) ? undefined : (asId(id) ?? keyIn(nodeId, typename));
}

/**
 * Extracts the key from a nodeId, which is base64 of `[type, key…]`, or of `[schema, table, key…]` for an exposed
 * table. Returns the nodeId itself if the key is composite or cannot be decoded.
 */
export function keyIn(nodeId: unknown, typename: string): string | undefined {
  if (typeof nodeId !== "string") return undefined;
  try {
    const json = new TextDecoder().decode(Uint8Array.from(atob(nodeId), (char) => char.charCodeAt(0)));
    // Numbers are read as text, since a bigint would lose digits.
    const parts: unknown = JSON.parse(
      json.replace(/("(?:[^"\\]|\\.)*")|-?\d[\d.]*/g, (n, text?: string) => text ?? `"${n}"`),
    );
    const key = isList(parts) ? parts.slice(parts[0] === typename ? 1 : 2) : [];
    return (key.length === 1 ? asId(key[0]) : undefined) ?? nodeId;
  } catch {
    return nodeId;
  }
}
