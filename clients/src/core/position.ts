import { isObject, type Json } from "./values.js";

/** How far into the database's log a client's own writes go, so that no replica answers it from before them. */
export class Position {
  #token: string | undefined;

  /** Call it with the extensions of a mutation's response, before anything can react to that. */
  advance(extensions: unknown): void {
    if (isObject(extensions) && offset(extensions.readAfter) > offset(this.#token))
      this.#token = extensions.readAfter as string;
  }

  /** A request's extensions with the token, unless the application has put a later one there. */
  stamp(extensions: Json | undefined): Json | undefined {
    return offset(this.#token) > offset(extensions?.readAfter) ? { ...extensions, readAfter: this.#token } : extensions;
  }
}

/** A token is two hexadecimal numbers with no padding, so tokens do not compare as text. Anything else is -1. */
function offset(token: unknown): bigint {
  const halves = typeof token === "string" && /^([0-9a-f]{1,8})\/([0-9a-f]{1,8})$/i.exec(token);
  return halves ? (BigInt(`0x${halves[1]}`) << 32n) + BigInt(`0x${halves[2]}`) : -1n;
}
