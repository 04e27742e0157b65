// Executes request bodies with graphql-js. The resolvers do the same as the functions in testdata/echo.sql.
import { buildSchema, graphql } from "graphql";
import { answer } from "./stdio.mjs";

const pet = { id: "1", name: "Rex", nick: "R", age: 3, friend: { id: "2", name: "Tom" } };

const resolvers = {
  pet: () => pet,
  save: ({ ok }) =>
    ok
      ? { __typename: "SaveSuccess", status: "success", changed: true, pet, entity: pet }
      : { __typename: "MutationError", status: "conflict", code: "CONFLICT", httpStatus: 409 },
};

await answer(({ sdl, bodies }) => {
  const schema = buildSchema(sdl);
  const echoes = Object.keys(schema.getQueryType().getFields()).map((name) => [name, ({ v }) => v]);
  const rootValue = { ...Object.fromEntries(echoes), ...resolvers };
  return Promise.all(
    bodies.map((body) => {
      const { query, variables, operationName } = JSON.parse(body);
      return graphql({ schema, rootValue, source: query, variableValues: variables, operationName });
    }),
  );
});
