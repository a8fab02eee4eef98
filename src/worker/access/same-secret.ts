const encoder = new TextEncoder();

/** Compares in constant time: the timing reveals neither where the two differ, nor whether their lengths do. */
export function sameSecret(given: string, secret: string): boolean {
  const a = encoder.encode(given);
  const b = encoder.encode(secret);
  const sameLength = a.length === b.length;
  return crypto.subtle.timingSafeEqual(a, sameLength ? b : a) && sameLength;
}
