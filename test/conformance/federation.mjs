// Composes the given subgraphs with one that Apollo's own library serves, and sends operations through Apollo's gateway.
import { ApolloGateway, IntrospectAndCompose, LocalGraphQLDataSource, RemoteGraphQLDataSource } from "@apollo/gateway";
import { ApolloServer } from "@apollo/server";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { parse } from "graphql";
import { env } from "node:process";
import { answer } from "./stdio.mjs";

// The gateway would otherwise report its use to Apollo.
env.APOLLO_TELEMETRY_DISABLED = "true";

const rankings = buildSubgraphSchema({
  typeDefs: parse(`
    extend schema @link(url: "https://specs.apollo.dev/federation/v2.0", import: ["@key"])
    type Query { bestsellers: [Product]! }
    type Product @key(fields: "id") { id: ID!, rank: Int }
  `),
  resolvers: {
    Query: { bestsellers: () => [{ id: "3" }, { id: "2" }, { id: "1" }] },
    Product: { rank: ({ id }) => 4 - Number(id) },
  },
});

class Forwarding extends RemoteGraphQLDataSource {
  willSendRequest({ request, context }) {
    if (context.token) request.http.headers.set("Authorization", `Bearer ${context.token}`);
  }
}

await answer(async ({ subgraphs, operations }) => {
  const gateway = new ApolloGateway({
    supergraphSdl: new IntrospectAndCompose({ subgraphs: [...subgraphs, { name: "rankings", url: "local" }] }),
    buildService: ({ url }) => (url === "local" ? new LocalGraphQLDataSource(rankings) : new Forwarding({ url })),
  });
  const server = new ApolloServer({ gateway, includeStacktraceInErrorResponses: false });
  await server.start();
  const results = [];
  for (const { query, token } of operations) {
    results.push((await server.executeOperation({ query }, { contextValue: { token } })).body.singleResult);
  }
  await server.stop();
  return results;
});
