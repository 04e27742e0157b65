// Runs the GraphQL over HTTP audit against a server.
import { auditServer } from "graphql-http";
import { answer } from "./stdio.mjs";

await answer(async ({ url }) => {
  const results = await auditServer({ url });
  return results.map(({ id, name, status, reason }) => ({ id, name, status, reason }));
});
