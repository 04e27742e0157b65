// Sends queries through Apollo's own links, and reports what was sent over HTTP.
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { createHash } from "node:crypto";
import { answer } from "./stdio.mjs";

const sha256 = (text) => createHash("sha256").update(text).digest("hex");

await answer(async ({ url }) => {
  const wire = [];
  const options = {
    uri: url,
    fetch(target, init) {
      const sent = init.body ?? target;
      const form = sent.startsWith("[") ? "batch" : /[?&"]query[="]/.test(sent) ? "text" : "hash";
      wire.push(`${init.method} ${form}`);
      return fetch(target, init);
    },
  };
  const client = (link) => {
    const apollo = new ApolloClient({ link, cache: new InMemoryCache() });
    return async (alias) => (await apollo.query({ query: gql(`{ ${alias}: __typename }`), fetchPolicy: "no-cache" })).data;
  };
  const persisted = client(new PersistedQueryLink({ sha256, useGETForHashedQueries: true }).concat(new HttpLink(options)));
  const batched = client(new BatchHttpLink(options));
  const data = [await persisted("a"), await persisted("a"), ...(await Promise.all([batched("b"), batched("c")]))];
  return { wire, data };
});
