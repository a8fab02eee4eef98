// Bloom filters over keys: a byte for the number of probes, then the bits. The hash and the probes are part of the stored format.

/** These let about 1% and 15% of absent keys pass. */
const USUAL_BITS = 10;
const LEAST_BITS = 4;
const SEED = 0x811c9dc5 | 0;

/** FNV-1a over UTF-16 units. */
export function hashKey(key: string): number {
  let hash = SEED;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193);
  return hash;
}

/** Spreads every bit of a hash over the word, which FNV leaves undone for the last characters. */
function mixed(hash: number): number {
  const once = Math.imul(hash ^ (hash >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return twice ^ (twice >>> 16);
}

export class FilterBuilder {
  #hashes: number[] = [];
  #lastGroup = 0.5;

  /** Adds the key's hash and, if it belongs to a group, the group's. */
  add(key: string): void {
    let hash = SEED;
    for (let i = 0; i < key.length; i++) {
      const code = key.charCodeAt(i);
      if (code < 0x20 && hash !== this.#lastGroup) {
        this.#lastGroup = hash;
        this.#hashes.push(hash);
      }
      hash = Math.imul(hash ^ code, 0x01000193);
    }
    this.#hashes.push(hash);
  }

  /** It takes fewer bits a key to come near `maxBytes`, but never so few as to be useless. */
  build(maxBytes: number): ArrayBuffer {
    const count = this.#hashes.length;
    const bitsPerKey = Math.max(LEAST_BITS, Math.min(USUAL_BITS, (maxBytes * 8) / count));
    const filter = new Uint8Array(Math.ceil((count * bitsPerKey) / 8) + 8);
    const bits = (filter.length - 1) * 8;
    const probes = Math.round(bitsPerKey * 0.64);
    filter[0] = probes;
    for (const hash of this.#hashes) {
      let probe = mixed(hash);
      const stride = mixed(probe) | 1;
      for (let i = 0; i < probes; i++, probe = (probe + stride) | 0) {
        const bit = (probe >>> 1) % bits;
        filter[1 + (bit >>> 3)] |= 1 << (bit & 7);
      }
    }
    return filter.buffer;
  }
}

export function mayHold(filter: Uint8Array, hash: number): boolean {
  const bits = (filter.length - 1) * 8;
  let probe = mixed(hash);
  const stride = mixed(probe) | 1;
  for (let i = filter[0]; i > 0; i--, probe = (probe + stride) | 0) {
    const bit = (probe >>> 1) % bits;
    if ((filter[1 + (bit >>> 3)] & (1 << (bit & 7))) === 0) return false;
  }
  return true;
}
