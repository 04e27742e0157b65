/** The queries and mutations of one client that are waiting for a response. */
export class PendingRequests {
  /** Called when a request ends. `lateMutation` is true for a mutation that `clear` had stopped tracking. */
  readonly listeners = new Set<(lateMutation: boolean) => void>();
  readonly #requests = new Set<object>();

  get isEmpty(): boolean {
    return this.#requests.size === 0;
  }

  /** Tracks a request that is being sent, and returns a function to call when it succeeds or fails. */
  begin(kind: "query" | "mutation"): () => void {
    const request = {};
    this.#requests.add(request);
    return () => {
      const wasTracked = this.#requests.delete(request);
      for (const listener of this.listeners) listener(!wasTracked && kind === "mutation");
    };
  }

  /** Stops tracking the current requests, because one of them may never end. */
  clear(): void {
    this.#requests.clear();
  }
}
