export interface Clock {
  now(): number;
  /** Gives the function that cancels the timer. A pending timer keeps its object in memory, which is billed. */
  setTimer(millis: number, fire: () => void): () => void;
  sleep(millis: number): Promise<void>;
}

export const SYSTEM_CLOCK: Clock = {
  now: () => Date.now(),
  setTimer(millis: number, fire: () => void): () => void {
    const timer = setTimeout(fire, millis);
    return () => clearTimeout(timer);
  },
  sleep: (millis: number) => scheduler.wait(millis),
};

/** The time of something that is not due at all. */
export const NEVER = Number.POSITIVE_INFINITY;

export const LONGEST_BACK_OFF_MS = 300_000;
/** Added to a count of failures where each retry costs a billed alarm, so that the first wait is a second. */
export const SLOW_START = 2;

/** Milliseconds to wait after so many failures in a row: from a quarter of a second, doubling up to five minutes. */
export function backOff(failures: number): number {
  return Math.min(125 * 2 ** failures, LONGEST_BACK_OFF_MS);
}

/** Waits for the work, but no longer than `millis`. The work goes on. */
export async function atMost(clock: Clock, millis: number, work: Promise<unknown>): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const cancel = clock.setTimer(millis, resolve);
  await Promise.race([work, promise]).finally(cancel);
}

/** Rejects if the answer does not come within `millis`. The call itself cannot be taken back. */
export function withTimeout<T>(clock: Clock, millis: number, answer: Promise<T>): Promise<T> {
  const { promise, reject } = Promise.withResolvers<never>();
  const cancel = clock.setTimer(millis, () => reject(new Error(`There was no answer within ${millis / 1000} s.`)));
  return Promise.race([answer, promise]).finally(cancel);
}

/** Like `withTimeout`, but each `beat` starts the time again. It says whether the answer is still awaited. */
export async function withHeartbeat<T>(
  clock: Clock,
  millis: number,
  call: (beat: () => boolean) => Promise<T>,
): Promise<T> {
  const { promise, reject } = Promise.withResolvers<never>();
  const giveUp = (): void => reject(new Error(`There was no sign of life for ${millis / 1000} s.`));
  let cancel = clock.setTimer(millis, giveUp);
  let isAwaited = true;
  const beat = (): boolean => {
    cancel();
    if (isAwaited) cancel = clock.setTimer(millis, giveUp);
    return isAwaited;
  };
  try {
    return await Promise.race([call(beat), promise]);
  } finally {
    isAwaited = false;
    cancel();
  }
}

/** Lets callers wait for something to change. */
export class Signal {
  readonly #waiting = new Set<() => void>();

  /** False when the deadline came first. */
  wait(clock: Clock, deadline: number): Promise<boolean> {
    return new Promise((resolve) => {
      const finish = (notified: boolean): void => {
        this.#waiting.delete(notice);
        cancel();
        resolve(notified);
      };
      const notice = (): void => finish(true);
      const cancel = clock.setTimer(Math.max(0, deadline - clock.now()), () => finish(false));
      this.#waiting.add(notice);
    });
  }

  notify(): void {
    for (const notice of [...this.#waiting]) notice();
  }
}
