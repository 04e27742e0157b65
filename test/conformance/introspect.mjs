// Reads a schema by introspection, from its exported JSON and from its SDL, and prints all three in the same form.
import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  lexicographicSortSchema,
  printSchema,
  validateSchema,
} from "graphql";
import { answer } from "./stdio.mjs";

const query = getIntrospectionQuery({
  descriptions: true,
  specifiedByUrl: true,
  directiveIsRepeatable: true,
  schemaDescription: true,
  inputValueDeprecation: true,
  experimentalDirectiveDeprecation: true,
  oneOf: true,
  typeDepth: 100,
});

const describe = (schema) => ({
  printed: printSchema(lexicographicSortSchema(schema)),
  problems: validateSchema(schema).map(String),
});

await answer(async ({ url, sdl, exported }) => {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query }),
  });
  const { data, errors } = await response.json();
  if (errors) {
    throw new Error(JSON.stringify(errors));
  }
  return {
    introspected: describe(buildClientSchema(data)),
    exported: describe(buildClientSchema(exported.data)),
    written: describe(buildSchema(sdl)),
  };
});
