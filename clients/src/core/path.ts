import { isList, isObject, own, type Json } from "./values.js";

const step = /\.([^.[\]*?()"'$@]+)|\.?\[(-?\d+)\]|\.?\['([^'\\]*)'\]|\.?\["([^"\\]*)"\]/gy;

/** Computes a field's result for `args` from its whole value. Returns undefined if only the server can compute it. */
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
    // PostgreSQL treats a path step as an index in an array, and as a key in an object, however it is written.
    if (isList(value)) value = /^\s*[+-]?\d+$/.test(key) ? value.at(Number(key)) : null;
    else value = isObject(value) ? own(value, key) : null;
  }
  return value ?? null;
}
