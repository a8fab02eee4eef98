// Lets requests that arrive together share a commit, and so a billed row and a step of each query.
import type { Platform } from "../platform/platform.ts";

/** Requests that take this much memory together are worth a commit. */
const SHARED_BYTES = 64 * 1024;

interface Job<Context> {
  /** Gives the function that answers the caller once the commit is made. */
  run(context: Context): () => void;
  fail(error: unknown): void;
}

export class CommitQueue<Context> {
  readonly #platform: Platform;
  readonly #commit: <T>(work: (context: Context) => T) => T;
  readonly #jobs: Job<Context>[] = [];
  #bytes = 0;
  #running = false;

  constructor(platform: Platform, commit: <T>(work: (context: Context) => T) => T) {
    this.#platform = platform;
    this.#commit = commit;
  }

  /** `work` runs in a commit. If another in that commit throws, it runs again in one of its own. */
  submit<T>(bytes: number, work: (context: Context) => T): Promise<T> {
    return new Promise((resolve, fail) => {
      const run = (context: Context): (() => void) => {
        const result = work(context);
        return () => resolve(result);
      };
      // What is large waits for nothing, which also bounds the memory of those that wait.
      if (this.#bytes + bytes > SHARED_BYTES) this.#flush();
      this.#jobs.push({ run, fail });
      this.#bytes += bytes;
      if (this.#bytes > SHARED_BYTES) this.#flush();
      else if (!this.#running) void this.#work();
    });
  }

  async #work(): Promise<void> {
    this.#running = true;
    while (this.#jobs.length > 0) {
      // Requests that have already reached the object get their turn to join.
      await this.#platform.clock.sleep(0);
      this.#flush();
      // No answer can leave before the write is durable, so those who come meanwhile lose little by waiting.
      await this.#platform.sql.sync().catch(() => {});
    }
    this.#running = false;
  }

  #flush(): void {
    this.#bytes = 0;
    if (this.#jobs.length > 0) this.#attempt(this.#jobs.splice(0));
  }

  #attempt(jobs: readonly Job<Context>[]): void {
    try {
      for (const answer of this.#commit((context) => jobs.map((job) => job.run(context)))) answer();
    } catch (error) {
      if (jobs.length === 1) jobs[0].fail(error);
      else for (const job of jobs) this.#attempt([job]);
    }
  }
}
