// PostGraphile's recommended preset, set up for speed.
import { makePgService } from "postgraphile/adaptors/pg";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";

import { CreatePostPlugin } from "./create-post.js";

const url = new URL(process.env.DATABASE_URL);

export const preset = {
  extends: [PostGraphileAmberPreset],
  plugins: [CreatePostPlugin],
  // Lists cost less than connections, and are what the other servers return.
  schema: { defaultBehavior: "-connection +list" },
  // With outputDataAsString the response is written as text, and never built as objects.
  grafserv: { outputDataAsString: true, graphiql: false, websockets: false },
  pgServices: [
    // With no pgSettings, a read is one prepared statement and no transaction.
    makePgService({
      connectionString: url.href,
      schemas: ["public"],
      pubsub: false,
      poolConfig: {
        max: Number(url.searchParams.get("pool_max_conns") ?? 10),
        // Keep connections and their prepared statements open while the other servers are being timed.
        idleTimeoutMillis: 0,
      },
    }),
  ],
};
