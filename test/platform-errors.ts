// Errors as Cloudflare throws them from a call to an object, each with the answer that it should get.
export type PlatformError = readonly [message: string, flags: object, status: number, code: string, retryAfter: number];

const RESET = { overloaded: true, durableObjectReset: true };

export const PLATFORM_ERRORS: readonly PlatformError[] = [
  ["Exceeded allowed rows written in Durable Objects free tier.", {}, 429, "quota_exceeded", 300],
  ["Exceeded allowed volume of requests in Durable Objects free tier.", {}, 429, "quota_exceeded", 300],
  ["Exceeded allowed duration in Durable Objects free tier.", {}, 429, "quota_exceeded", 300],
  ["Durable Object exceeded its CPU time limit and was reset.", RESET, 503, "cpu_limit", 10],
  ["Durable Object's isolate exceeded its memory limit and was reset.", RESET, 503, "memory_limit", 10],
  [
    "Durable Object is overloaded. Too many requests queued.",
    { overloaded: true, retryable: true },
    429,
    "overloaded",
    5,
  ],
];

/** A stub whose every call fails so. */
export function failingStub<Calls extends object>(message: string, flags: object, onCall = (): void => {}): Calls {
  const call = async (): Promise<never> => {
    onCall();
    throw Object.assign(new Error(message), flags);
  };
  return new Proxy({}, { get: () => call }) as Calls;
}
