export default {
  // A cold `go build` is the slow step.
  test: { hookTimeout: 300_000, testTimeout: 30_000, expect: { poll: { timeout: 10_000 } } },
};
