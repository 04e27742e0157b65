import { fileURLToPath } from "node:url";
import { defineConfig } from "vite";

export default defineConfig({
  // The gateway has no CORS, so the page reaches it through its own origin. `vite preview` inherits this.
  // The Host header is left as it is: the gateway takes a WebSocket only if that matches the page's origin.
  server: { proxy: { "/graphql": { target: process.env.FRAISEQL_URL || "http://127.0.0.1:8080", ws: true } } },

  // The client package is compiled from its source with the page, so a clone needs no second install and no build.
  // An application that installs the package needs neither this section nor `paths` in tsconfig.json.
  resolve: {
    alias: { "@fraiseql-go/clients/apollo": fileURLToPath(new URL("../../../clients/src/apollo/index.ts", import.meta.url)) },
    dedupe: ["@apollo/client", "graphql", "rxjs"],
  },
});
