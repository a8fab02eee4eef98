// Lets requests that arrive together share a commit, and so a billed row and a step of each query.
import type { Work } from "../../engine/core/work.ts";
import type { Platform } from "../platform/platform.ts";
import { refusal } from "../rpc/refusal.ts";

/** Waiting requests are committed at once when they take this much memory together. */
const SHARED_BYTES = 64 * 1024;
/** The most memory that requests may take while they wait for a long commit to end. */
const WAITING_BYTES = 32 * 2 ** 20;

type Commit<Writer> = <T>(work: (writer: Writer) => Work<T>) => Promise<T>;

interface QueuedCommit<Writer> {
  /** Gives the function that answers the caller once the commit is made. */
  run(writer: Writer): Work<() => void>;
  fail(error: unknown): void;
}

export class CommitQueue<Writer> {
  readonly #platform: Platform;
  readonly #commit: Commit<Writer>;
  readonly #jobs: QueuedCommit<Writer>[] = [];
  /** Of `#jobs`. */
  #bytes = 0;
  /** Of all requests that have not been answered. */
  #waitingBytes = 0;
  #running = false;

  constructor(platform: Platform, commit: Commit<Writer>) {
    this.#platform = platform;
    this.#commit = commit;
  }

  /** `work` runs in a commit. If another in that commit throws, it runs again in one of its own. */
  async submit<T>(bytes: number, work: (writer: Writer) => Work<T>): Promise<T> {
    if (this.#waitingBytes > WAITING_BYTES) {
      const detail = "The table is busy with a large request, and many others are waiting. Retry this one.";
      throw refusal(429, "overloaded", detail, { retryAfter: 5 });
    }
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    this.#add(bytes, { run: (writer) => runJob(work(writer), resolve), fail: reject });
    this.#waitingBytes += bytes;
    return promise.finally(() => {
      this.#waitingBytes -= bytes;
    });
  }

  #add(bytes: number, job: QueuedCommit<Writer>): void {
    // A large request gets a commit of its own at once.
    if (this.#bytes + bytes > SHARED_BYTES) void this.#flush();
    this.#jobs.push(job);
    this.#bytes += bytes;
    if (this.#bytes > SHARED_BYTES) void this.#flush();
    else if (!this.#running) void this.#work();
  }

  async #work(): Promise<void> {
    this.#running = true;
    while (this.#jobs.length > 0) {
      // Requests that have already reached the object get their turn to join.
      await this.#platform.clock.sleep(0);
      await this.#flush();
      // No answer can leave before the write is durable, so requests that come meanwhile lose little by waiting.
      await this.#platform.sql.sync().catch(() => {});
    }
    this.#running = false;
  }

  async #flush(): Promise<void> {
    this.#bytes = 0;
    if (this.#jobs.length > 0) await this.#attempt(this.#jobs.splice(0));
  }

  async #attempt(jobs: readonly QueuedCommit<Writer>[]): Promise<void> {
    try {
      const answers = await this.#commit((writer) => runAll(jobs, writer));
      for (const answer of answers) answer();
    } catch (error) {
      if (jobs.length === 1) jobs[0].fail(error);
      else for (const job of jobs) await this.#attempt([job]);
    }
  }
}

function* runJob<T>(work: Work<T>, answer: (result: T) => void): Work<() => void> {
  const result = yield* work;
  return () => answer(result);
}

function* runAll<Writer>(jobs: readonly QueuedCommit<Writer>[], writer: Writer): Work<(() => void)[]> {
  const answers: (() => void)[] = [];
  for (const job of jobs) answers.push(yield* job.run(writer));
  return answers;
}
