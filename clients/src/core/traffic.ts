/** The queries and mutations of one client that have yet to be answered. */
export class Traffic {
  /** Told of each end. `late` is set for a mutation that was forgotten before it. */
  readonly listeners = new Set<(late: boolean) => void>();
  readonly #requests = new Set<object>();

  get isQuiet(): boolean {
    return this.#requests.size === 0;
  }

  /** Call it as a request is sent, and its result once that has ended in any way. */
  begin(kind: "query" | "mutation"): () => void {
    const request = {};
    this.#requests.add(request);
    return () => {
      const late = !this.#requests.delete(request) && kind === "mutation";
      for (const listener of this.listeners) listener(late);
    };
  }

  /** Stops counting those under way, as one may never end. */
  forget(): void {
    this.#requests.clear();
  }
}
