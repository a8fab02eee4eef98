// Decodes a body's bytes to text, in chunks. If no option, byte-order mark or Content-Type names the encoding, the
// first character beyond ASCII decides between UTF-8 and Windows-1252. A body that later mixes them is refused.
import { BodyError } from "./failures.ts";

/** Enough for every byte-order mark and file signature. */
const HEAD_BYTES = 4;
const SIGNATURES: Readonly<Record<string, string>> = {
  "504b0304": "a zip file or an Excel workbook",
  d0cf11e0: "an Excel workbook",
  "50415231": "a Parquet file",
  "4f626a01": "an Avro file",
  "28b52ffd": "compressed with zstd",
  fffe0000: "in UTF-32",
  "0000feff": "in UTF-32",
};
/** Clients declare these whatever they send, so the bytes decide. */
const DEFAULT_CHARSETS = ["utf-8", "windows-1252"];
/**
 * Signs that text read as Windows-1252 is in another encoding: what UTF-8's accented letters and punctuation turn into,
 * the five bytes that Windows-1252 lacks, and a run of high bytes, as a word in Cyrillic, Greek or Chinese makes.
 */
const NOT_WINDOWS_1252 = /[ÂÃ][\u00a0-\u00bf]|â€|[\u0081\u008d\u008f\u0090\u009d]|([¡-ÿ])(?!\1{3})[¡-ÿ]{3}/;
const LONGEST_MISMATCH = 4;

const EMPTY = new Uint8Array();
const UTF_8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export class Charset {
  readonly #option: string | null;
  readonly #declared: string | null;
  #state: "start" | "ascii" | "utf-8" | "windows-1252" | "named" = "start";
  #decoder = UTF_8;
  /** Bytes that cannot be decoded until more have come. */
  #rest: Uint8Array = EMPTY;
  #lastCharacters = "";

  constructor(option: string | null, contentType: string | null) {
    this.#option = option;
    this.#declared = declaredCharset(contentType);
  }

  decode(chunk: Uint8Array, isLast: boolean): string {
    let bytes = this.#rest.length === 0 ? chunk : joined(this.#rest, chunk);
    this.#rest = EMPTY;
    if (this.#state === "start") {
      if (bytes.length < HEAD_BYTES && !isLast) {
        this.#rest = bytes.slice();
        return "";
      }
      bytes = bytes.subarray(this.#begin(bytes));
    }
    if (this.#state === "ascii" || this.#state === "utf-8") return this.#utf8(bytes, isLast);
    if (this.#state === "windows-1252") return this.#windows1252(bytes);
    try {
      return this.#decoder.decode(bytes, { stream: !isLast });
    } catch {
      throw badEncoding(`The body is not valid ${this.#decoder.encoding}.`);
    }
  }

  /** Chooses the encoding from the body's first bytes. Returns the length of the byte-order mark. */
  #begin(bytes: Uint8Array): number {
    const head = Array.from(bytes.subarray(0, HEAD_BYTES), (byte) => byte.toString(16).padStart(2, "0")).join("");
    if (Object.hasOwn(SIGNATURES, head)) {
      const detail = `The body is ${SIGNATURES[head]}. Send JSON or CSV as UTF-8 text, plain or gzipped.`;
      throw new BodyError("unsupported_format", detail);
    }
    const bomEncoding = head.startsWith("efbbbf") ? "utf-8" : { fffe: "utf-16le", feff: "utf-16be" }[head.slice(0, 4)];
    const encoding = bomEncoding ?? this.#option ?? guessUtf16(bytes) ?? this.#declared;
    if (encoding === null || encoding === "utf-8") this.#state = encoding ?? "ascii";
    else {
      this.#state = "named";
      this.#decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    }
    if (bomEncoding === undefined) return 0;
    return bomEncoding === "utf-8" ? 3 : 2;
  }

  #utf8(bytes: Uint8Array, isLast: boolean): string {
    const whole = isLast ? bytes : bytes.subarray(0, wholeLength(bytes));
    const text = tryUtf8(whole);
    if (text !== undefined) {
      if (text.length < whole.length) this.#state = "utf-8";
      if (whole.length < bytes.length) this.#rest = bytes.slice(whole.length);
      return text;
    }
    if (this.#state === "utf-8") throw mixed();
    const first = bytes.findIndex((byte) => byte >= 0x80);
    if (tryUtf8(bytes.subarray(first, first + sequenceLength(bytes[first]))) !== undefined) throw mixed();
    this.#state = "windows-1252";
    this.#decoder = new TextDecoder("windows-1252");
    return this.#windows1252(bytes);
  }

  #windows1252(bytes: Uint8Array): string {
    const text = this.#decoder.decode(bytes);
    const searched = this.#lastCharacters + text;
    if (NOT_WINDOWS_1252.test(searched)) throw mixed();
    this.#lastCharacters = searched.slice(1 - LONGEST_MISMATCH);
    return text;
  }
}

function declaredCharset(contentType: string | null): string | null {
  const label = /;\s*charset\s*=\s*"?([\w:.-]+)/i.exec(contentType ?? "")?.[1];
  if (label === undefined) return null;
  try {
    const { encoding } = new TextDecoder(label);
    return DEFAULT_CHARSETS.includes(encoding) ? null : encoding;
  } catch {
    throw new BodyError("unsupported_encoding", `The charset \`${label.slice(0, 60)}\` is unknown. Send UTF-8.`);
  }
}

/** A body starts with an ASCII character, which in UTF-16 has one zero byte. */
function guessUtf16(bytes: Uint8Array): string | null {
  if (bytes[1] === 0) return "utf-16le";
  return bytes[0] === 0 ? "utf-16be" : null;
}

function tryUtf8(bytes: Uint8Array): string | undefined {
  try {
    return UTF_8.decode(bytes);
  } catch {
    return undefined;
  }
}

function sequenceLength(lead: number): number {
  if (lead >= 0xf0) return 4;
  if (lead >= 0xe0) return 3;
  return lead >= 0xc0 ? 2 : 1;
}

/** The length without a character that the chunk's end cuts short. */
function wholeLength(bytes: Uint8Array): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3; at--) {
    if ((bytes[at] & 0xc0) !== 0x80) return at + sequenceLength(bytes[at]) > bytes.length ? at : bytes.length;
  }
  return bytes.length;
}

function joined(first: Uint8Array, second: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

function mixed(): BodyError {
  return badEncoding("The body is neither all UTF-8 nor all Windows-1252.");
}

function badEncoding(cause: string): BodyError {
  return new BodyError("invalid_encoding", `${cause} Save it as UTF-8, or name its encoding in \`input.encoding\`.`);
}
