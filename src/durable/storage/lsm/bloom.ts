// The Bloom filter of an SST file: a byte for the number of probes, then the bits. It holds whole keys and the prefixes
// of groups. The hash and the probes are part of the stored format.

/** These let about 1% and 15% of absent keys pass. */
const MAX_BITS_PER_KEY = 10;
const MIN_BITS_PER_KEY = 4;
const FNV_OFFSET_BASIS = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

/** FNV-1a over UTF-16 units. */
export function hashKey(key: string): number {
  let hash = FNV_OFFSET_BASIS;
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), FNV_PRIME);
  return hash;
}

/** Spreads every bit of a hash over the whole word, because FNV mixes a key's last characters poorly. */
function mixed(hash: number): number {
  const once = Math.imul(hash ^ (hash >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return twice ^ (twice >>> 16);
}

export class FilterBuilder {
  #hashes: number[] = [];
  /** It starts as a number that no hash equals. */
  #lastPrefixHash = 0.5;

  /** Adds the key's hash, and for the first key of a group that of the prefix, which ends at a control character. */
  add(key: string): void {
    let hash = FNV_OFFSET_BASIS;
    for (let i = 0; i < key.length; i++) {
      const code = key.charCodeAt(i);
      if (code < 0x20 && hash !== this.#lastPrefixHash) {
        this.#lastPrefixHash = hash;
        this.#hashes.push(hash);
      }
      hash = Math.imul(hash ^ code, FNV_PRIME);
    }
    this.#hashes.push(hash);
  }

  /** Uses fewer bits per key if that is needed to stay within `maxBytes`, but never fewer than the minimum. */
  build(maxBytes: number): ArrayBuffer {
    const count = this.#hashes.length;
    const bitsPerKey = Math.max(MIN_BITS_PER_KEY, Math.min(MAX_BITS_PER_KEY, (maxBytes * 8) / count));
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

export function mayContain(filter: Uint8Array, hash: number): boolean {
  const bits = (filter.length - 1) * 8;
  let probe = mixed(hash);
  const stride = mixed(probe) | 1;
  for (let i = filter[0]; i > 0; i--, probe = (probe + stride) | 0) {
    const bit = (probe >>> 1) % bits;
    if ((filter[1 + (bit >>> 3)] & (1 << (bit & 7))) === 0) return false;
  }
  return true;
}
