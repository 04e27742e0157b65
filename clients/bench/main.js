// Prints the CPU time of a mutation that changes two entities, in a small cache and in one 500 times as large.
// An argument, as in `npm run bench -- relay`, picks one library.
import assert from "node:assert/strict";
import console from "node:console";
import process from "node:process";
import { setTimeout } from "node:timers/promises";
import { clients } from "./clients.js";

const sizes = [100, 50_000];
const rounds = Number(process.env.ROUNDS ?? 100);
/** A query has 40 posts by 10 authors. */
const entitiesPerQuery = 50;

/** Answers in place of the gateway. Each mutation renames the first post and its author. */
class Server {
  version = 0;
  sendsCascade = false;

  post(topic, i) {
    const text = (changes) => (topic === 0 && changes ? `version ${this.version}` : "unchanged");
    const author = { __typename: "User", id: `${topic}-${i % 10}`, name: text(i % 10 === 0) };
    return { __typename: "Post", id: `${topic}-${i}`, title: text(i === 0), author };
  }

  answer({ query, variables }) {
    const [, kind, field] = /(query|mutation) (\w+)/.exec(query);
    if (kind === "query") {
      const length = field === "latest" ? 5 : 40;
      return { data: { [field]: Array.from({ length }, (_, i) => this.post(variables.topic, i)) } };
    }
    this.version++;
    const edit = this.post(0, 0);
    if (!this.sendsCascade) return { data: { edit } };
    const updated = [edit, edit.author].map((entity) => ({ __typename: entity.__typename, id: entity.id, entity }));
    const invalidations = [
      { strategy: "INVALIDATE", scope: "EXACT", query_name: "latest" },
      { strategy: "INVALIDATE", scope: "EXACT", query_name: "posts", fields: ["title"] },
      { strategy: "INVALIDATE", scope: "EXACT", query_name: "users", fields: ["name"] },
    ];
    return { data: { edit }, extensions: { cascade: { updated, invalidations } } };
  }

  fetch = async (_url, { body }) => globalThis.Response.json(this.answer(JSON.parse(body)));
}

/** Returns the median CPU time of a task in milliseconds, with the refetches that it starts. */
async function median(task, count = rounds) {
  const times = [];
  for (let round = 0; round < count; round++) {
    const start = process.cpuUsage();
    await task();
    await setTimeout(1);
    await setTimeout(1);
    const { user, system } = process.cpuUsage(start);
    times.push((user + system) / 1000);
  }
  return times.sort((a, b) => a - b)[Math.floor(count / 2)];
}

async function measure(connect, size) {
  const server = new Server();
  const client = connect(server.fetch);
  for (let topic = 0; topic < size / entitiesPerQuery; topic++) await client.load("posts", topic);
  await client.load("latest", 0);
  let shown;
  client.watch("posts", 0, (data) => (shown = data));
  client.watch("posts", 1, () => {});
  client.watch("latest", 0, () => {});

  const floor = await median(() => client.mutate().then((result) => client.write?.(result)));
  server.sendsCascade = true;
  const first = await median(client.mutate, 1);
  const cascade = await median(client.mutate);
  assert.equal(shown.posts[10].author.name, `version ${server.version}`);
  return { floor, first, cascade, extract: client.extract && (await median(client.extract, 9)) };
}

console.log("| Library | Floor, 100 | Floor, 50,000 | Cascade, 100 | Cascade, 50,000 | Ratio | First cascade, 50,000 |");
console.log("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
const notes = [];
for (const [name, connect] of Object.entries(clients)) {
  if (!name.toLowerCase().includes(process.argv[2] ?? "")) continue;
  // The first run only warms up the compiler.
  await measure(connect, sizes[0]);
  const small = await measure(connect, sizes[0]);
  const large = await measure(connect, sizes[1]);
  const times = [small.floor, large.floor, small.cascade, large.cascade].map((time) => `${time.toFixed(1)} ms`);
  const ratio = `${(large.cascade / small.cascade).toFixed(1)}×`;
  console.log(`| ${[name, ...times, ratio, `${large.first.toFixed(0)} ms`].join(" | ")} |`);
  if (large.extract) notes.push(`${name}'s extract() takes ${large.extract.toFixed(1)} ms at 50,000 entities.`);
}
console.log(`\n${notes.join("\n")}`);
