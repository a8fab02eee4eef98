// Lets requests that arrive together share a commit, and so a billed row and a step of each query.
import type { Platform } from "../platform/platform.ts";

/** Waiting requests are committed at once when they take this much memory together. */
const SHARED_BYTES = 64 * 1024;

interface QueuedCommit<Writer> {
  /** Gives the function that answers the caller once the commit is made. */
  run(writer: Writer): () => void;
  fail(error: unknown): void;
}

export class CommitQueue<Writer> {
  readonly #platform: Platform;
  readonly #commit: <T>(work: (writer: Writer) => T) => T;
  readonly #jobs: QueuedCommit<Writer>[] = [];
  #bytes = 0;
  #running = false;

  constructor(platform: Platform, commit: <T>(work: (writer: Writer) => T) => T) {
    this.#platform = platform;
    this.#commit = commit;
  }

  /** `work` runs in a commit. If another in that commit throws, it runs again in one of its own. */
  submit<T>(bytes: number, work: (writer: Writer) => T): Promise<T> {
    return new Promise((resolve, fail) => {
      const run = (writer: Writer): (() => void) => {
        const result = work(writer);
        return () => resolve(result);
      };
      // A large request gets a commit of its own at once, which also bounds the memory of the queue.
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
      // No answer can leave before the write is durable, so requests that come meanwhile lose little by waiting.
      await this.#platform.sql.sync().catch(() => {});
    }
    this.#running = false;
  }

  #flush(): void {
    this.#bytes = 0;
    if (this.#jobs.length > 0) this.#attempt(this.#jobs.splice(0));
  }

  #attempt(jobs: readonly QueuedCommit<Writer>[]): void {
    try {
      const answers = this.#commit((writer) => jobs.map((job) => job.run(writer)));
      for (const answer of answers) answer();
    } catch (error) {
      if (jobs.length === 1) jobs[0].fail(error);
      else for (const job of jobs) this.#attempt([job]);
    }
  }
}
