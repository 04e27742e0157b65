import type { Json } from "./values.js";

/** One field of an operation, with fragments spread and variables filled in. */
export interface Selection {
  /** The alias, or else the name. */
  key: string;
  name: string;
  args: Json;
  /** Undefined for a scalar. */
  children?: Selection[];
  /** The type condition of the fragment that it came from. */
  on?: string;
  /** The type of its objects, where the response does not name it. */
  type?: string;
  /** The client resolves it, not the server. */
  local?: boolean;
}

/** Spells arguments as the server gets them. Null ones are dropped, as most caches drop them from their keys. */
export function plainArguments(args: object): Json {
  const sent = JSON.parse(JSON.stringify(args)) as Json;
  return Object.fromEntries(Object.entries(sent).filter(([, value]) => value !== null));
}

export function takesArguments({ args }: { args: Json | undefined }): boolean {
  return !args || Object.keys(args).length > 0;
}

/** Without the schema, a field under any other type condition may or may not apply. */
export function surelyApplies({ on }: Selection, typename: string): boolean {
  return on === undefined || on === typename;
}
