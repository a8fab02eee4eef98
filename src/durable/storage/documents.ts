// A document is a small JSON value under a name. Its owner declares it with `storedDocument`, which is then the one
// place that knows the name and the stored form. Collections, such as the catalog's entries, are listed by a prefix.
//
// There are two places to keep one. In the `Store`, it is part of a commit's journal record and costs no row of its
// own, which suits offsets. In the `DocumentTable`, it is a row that is written in place and read only when needed,
// which suits what is large and seldom changes, such as a plan.

export interface DocumentStore {
  get<T>(name: string): T | undefined;
  /** Undefined deletes the document. Call it inside the store's transaction. */
  set(name: string, value: unknown): void;
}

export interface StoredDocument<T> {
  get(): T | undefined;
  set(value: T | undefined): void;
}

/** For a document whose stored field names differ from those in the code. */
export interface DocumentCodec<T, Stored> {
  encode(value: T): Stored;
  decode(stored: Stored): T;
}

export function storedDocument<T, Stored = T>(
  store: DocumentStore,
  name: string,
  codec?: DocumentCodec<T, Stored>,
): StoredDocument<T> {
  if (codec === undefined) return { get: () => store.get(name), set: (value) => store.set(name, value) };
  return {
    get(): T | undefined {
      const stored = store.get<Stored>(name);
      return stored === undefined ? undefined : codec.decode(stored);
    },
    set: (value) => store.set(name, value === undefined ? undefined : codec.encode(value)),
  };
}
