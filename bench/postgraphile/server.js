// Serves with PostGraphile. The arguments are a preset's file in this folder, and the number of processes. It reads
// DATABASE_URL, listens on a free loopback port and prints its address.
import cluster from "node:cluster";
import { once } from "node:events";
import { createServer } from "node:http";

const presetFile = process.argv[2];
const workers = Number(process.argv[3]);
const announce = ({ port }) => console.log(`Serving at http://127.0.0.1:${port}`);

async function serve() {
  // Import these only in a worker, so that the primary process, which only distributes connections, stays small.
  const { postgraphile } = await import("postgraphile");
  const { grafserv } = await import("postgraphile/grafserv/node");
  const { preset } = await import(`./${presetFile}`);

  const instance = postgraphile(preset);
  await instance.getSchema();
  const server = createServer();
  await instance.createServ(grafserv).addTo(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address();
}

if (cluster.isWorker) {
  await serve();
} else if (workers === 1) {
  announce(await serve());
} else {
  cluster.on("exit", () => process.exit(1)); // otherwise the benchmark would continue with fewer workers than it reports
  const listening = await Promise.all(Array.from({ length: workers }, () => once(cluster.fork(), "listening")));
  announce(listening[0][0]); // workers that ask for any port are given the same one
}
