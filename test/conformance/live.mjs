// Subscribes with graphql-ws and graphql-sse, and prints what each saw.
import { createClient as sse } from "graphql-sse";
import { createClient as ws } from "graphql-ws";
import WebSocket from "ws";
import { answer } from "./stdio.mjs";

let url, signer;
const sign = async (claims) => `Bearer ${await (await fetch(signer, { method: "POST", body: JSON.stringify(claims) })).text()}`;

const transports = {
  ws: (token, retryAttempts) =>
    ws({ url: url.replace("http", "ws"), webSocketImpl: WebSocket, connectionParams: async () => ({ Authorization: await token() }), retryAttempts, retryWait: async () => {} }),
  sse: (token, retryAttempts) => sse({ url, headers: async () => ({ Authorization: await token() }), retryAttempts, retry: async () => {} }),
};

/** Returns an operation's first result, or how it failed. */
async function first(client, query, variables) {
  try {
    for await (const result of client.iterate({ query, variables })) return result.data ?? result.errors[0].extensions.code;
  } catch (error) {
    return error[0]?.extensions.code ?? error.code ?? error.response.status;
  }
}

async function visit(connect, sub) {
  const client = connect(() => sign({ sub, seconds: 600 }), 0);
  const notes = client.iterate({ query: "subscription { notes { body } }" });
  const seen = [(await notes.next()).value];
  seen.push(await first(client, "mutation($b: String!) { write(body: $b) }", { b: `${sub}\nwrote` }), (await notes.next()).value);
  seen.push(await first(client, "subscription { nothing }"), await first(connect(() => "Bearer forged", 0), "subscription { notes { body } }"));
  await client.dispose();

  // When its first token expires, the client must reconnect. Its second token is for another user.
  const tokens = [{ sub, seconds: 3 }, { sub: "no one", seconds: 600 }];
  const renewing = connect(() => sign(tokens.shift()), 1);
  const again = renewing.iterate({ query: "subscription { notesAggregate { aggregate { count } } }" });
  seen.push((await again.next()).value.data, (await again.next()).value.data);
  await renewing.dispose();
  return [sub, seen];
}

await answer(async (input) => {
  ({ url, signer } = input);
  return Object.fromEntries(await Promise.all(Object.entries(transports).map(([name, connect]) => visit(connect, name))));
});
