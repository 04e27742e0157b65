import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    globalSetup: "test/support/setup.ts",
    // The files share the servers' databases.
    fileParallelism: false,
    isolate: false,
    testTimeout: 60_000,
    // Graphcache collects no garbage while this is "test".
    env: { NODE_ENV: "development" },
  },
});
