import { isList, isObject, own, type Json } from "./values.js";

const step = /\.([^.[\]*?()"'$@]+)|\.?\[(-?\d+)\]|\.?\['([^'\\]*)'\]|\.?\["([^"\\]*)"\]/gy;

/** What a field gives for its arguments, from its whole value. It is undefined if only the server can tell. */
export function valueFor(args: Json | undefined, whole: unknown): unknown {
  if (!args) return undefined;
  const { path, ...others } = args;
  if (Object.keys(others).length > 0) return undefined;
  if (path === undefined) return whole;
  if (typeof path !== "string") return undefined;

  const rest = /^[$.[]/.test(path) ? path.replace(/^\$/, "") : `.${path}`;
  const steps = [...rest.matchAll(step)];
  if (steps.map(([text]) => text).join("") !== rest) return undefined;
  let value = whole;
  for (const [, ...spellings] of steps) {
    const key = spellings.join("");
    // PostgreSQL takes any step for an index where it meets an array, and any for a key where it meets an object.
    if (isList(value)) value = /^\s*[+-]?\d+$/.test(key) ? value.at(Number(key)) : null;
    else value = isObject(value) ? own(value, key) : null;
  }
  return value ?? null;
}
