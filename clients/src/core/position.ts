import { isObject, type Json } from "./values.js";

/** The WAL position of a client's latest write. Queries carry it, so that no replica answers with older data. */
export class WalPosition {
  #token: string | undefined;

  /** Records the position in a mutation's response. Call it before the application can react to the response. */
  advance(extensions: unknown): void {
    if (isObject(extensions) && offset(extensions.readAfter) > offset(this.#token))
      this.#token = extensions.readAfter as string;
  }

  /** Returns a request's extensions with the token added, unless the application has set a later one. */
  addTo(extensions: Json | undefined): Json | undefined {
    return offset(this.#token) > offset(extensions?.readAfter) ? { ...extensions, readAfter: this.#token } : extensions;
  }
}

/** Parses a token, or returns -1. Its two hexadecimal numbers have no padding, so tokens cannot be compared as text. */
function offset(token: unknown): bigint {
  const halves = typeof token === "string" && /^([0-9a-f]{1,8})\/([0-9a-f]{1,8})$/i.exec(token);
  return halves ? (BigInt(`0x${halves[1]}`) << 32n) + BigInt(`0x${halves[2]}`) : -1n;
}
