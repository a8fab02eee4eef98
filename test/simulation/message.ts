// What a call or an answer carries.

/** As `structuredClone`, which is ten times slower on the small plain objects that most messages are. */
export function copyOf(value: unknown): unknown {
  // A function is passed as a stub that calls it.
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(copyOf);
  if (value instanceof Response || value instanceof ReadableStream) return value;
  if (Object.getPrototypeOf(value) !== Object.prototype || Object.hasOwn(value, "__proto__"))
    return structuredClone(value);
  const copy: Record<string, unknown> = { ...value };
  for (const key in copy) copy[key] = copyOf(copy[key]);
  return copy;
}

/** About what it takes in memory. A stream counts as nothing. */
export function bytesOf(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null) return 8;
  if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return value.byteLength;
  let bytes = 0;
  for (const part of Array.isArray(value) ? value : Object.values(value)) bytes += bytesOf(part);
  return bytes;
}
