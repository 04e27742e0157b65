// Lists the changes that graphql-js finds between each schema and the next, as "severity CODE coordinate".
import { buildSchema, findBreakingChanges, findDangerousChanges } from "graphql";
import { answer } from "./stdio.mjs";

// graphql-js names the changed element only in its description. These patterns extract its coordinate.
const places = [
  [/^Standard scalar (\w+) .*/, "built-in"],
  [/^A required arg (\w+) on directive (\w+) .*/, "@$2($1:)"],
  [/^An? \w+ arg (\w+) on ([\w.]+) .*/, "$2($1:)"],
  [/^An? \w+ field (\w+) on input type (\w+) .*/, "$2.$1"],
  [/^([\w.]+) arg (\w+) .*/s, "$1($2:)"],
  [/^(\w+) was \w+ \w+ enum type (\w+)\.$/, "$2.$1"],
  [/.* (?:union type|implemented by) (\w+)\.$/, "$1"],
  [/^([\w.]+) .*/, "$1"],
];

function coordinate({ type, description }) {
  const words = description.replace(/\.$/, "").split(" ");
  if (type === "DIRECTIVE_REMOVED") return `@${words[0]}`;
  if (type === "DIRECTIVE_ARG_REMOVED") return `@${words.at(-1)}(${words[0]}:)`;
  if (type.startsWith("DIRECTIVE_")) return `@${words.at(-1)}`;
  return description.replace(...places.find(([pattern]) => pattern.test(description)));
}

const lines = (severity, changes) => changes.map((change) => `${severity} ${change.type} ${coordinate(change)}`);

await answer(({ schemas }) => {
  const built = schemas.map((sdl) => buildSchema(sdl));
  return built.slice(1).map((schema, i) => [
    ...lines("breaking", findBreakingChanges(built[i], schema)),
    ...lines("dangerous", findDangerousChanges(built[i], schema)),
  ]);
});
