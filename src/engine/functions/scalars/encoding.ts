// Character codes, encodings, hashes and URLs. Bytes are always those of UTF-8.
import { md5, sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { BIGINT, INT, isInteger, STRING } from "../../core/types/sql-type.ts";
import type { Exact } from "../../core/types/value.ts";
import type { ScalarCall, ScalarDefinition, ScalarOperation } from "../define.ts";
import { bounded, quoted } from "../failures.ts";
import { AS_BIGINT, AS_INT, TEXT } from "../parameters.ts";
import { ArgumentError } from "../scalar.ts";

type Hash = ((bytes: Uint8Array) => Uint8Array) & { readonly outputLen: number };

const ENCODER = new TextEncoder();
const DECODER = new TextDecoder("utf-8", { ignoreBOM: true, fatal: false });
const SHA2 = new Map<unknown, Hash>([sha224, sha256, sha384, sha512].map((hash) => [hash.outputLen * 8, hash]));
const SHA2_SIZES = "SHA2 takes 224, 256, 384 or 512 bits.";

function digest(hash: Hash, text: string): string {
  return bytesToHex(hash(ENCODER.encode(text)));
}

function hashing(name: string, hash: Hash): ScalarDefinition {
  return {
    name,
    usage: `${name}(s)`,
    summary: `The hash, as ${hash.outputLen * 2} hexadecimal digits.`,
    takes: [TEXT],
    gives: { kind: "CHAR", length: hash.outputLen * 2 },
    apply: (text: string) => digest(hash, text),
  };
}

function growing(encode: (text: string) => string): (call: ScalarCall) => ScalarOperation {
  return ({ env }) =>
    (text: string) =>
      bounded(encode(text), env);
}

function inBase(radix: number): (value: Exact) => string {
  return (value) => BigInt.asUintN(64, BigInt(value)).toString(radix).toUpperCase();
}

function toHex(text: string): string {
  return bytesToHex(ENCODER.encode(text)).toUpperCase();
}

function toBase64(text: string): string {
  return btoa(Array.from(ENCODER.encode(text), (byte) => String.fromCharCode(byte)).join(""));
}

function prepareFromBase64({ env }: ScalarCall): ScalarOperation {
  return (text: string) => {
    try {
      return DECODER.decode(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)));
    } catch {
      return env.fail(`${quoted(text)} is not Base64.`);
    }
  };
}

function encodeUrl(text: string): string {
  return text.replace(/[^\w.* -]+/g, (run) => toHex(run).replace(/../g, "%$&")).replaceAll(" ", "+");
}

function decodeUrl(text: string): string | null {
  if (/%(?![\da-f]{2})/i.test(text)) return null;
  const decode = (run: string): string =>
    DECODER.decode(Uint8Array.from(run.slice(1).split("%"), (byte) => Number.parseInt(byte, 16)));
  return text.replaceAll("+", " ").replace(/(?:%[\da-f]{2})+/gi, decode);
}

// The URL class would normalise case, dots and spaces, where Flink gives each part as it was written.
const URL_PARTS = /^([a-z][a-z\d+.-]*):(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;

function urlPart(url: string, part: string, key?: string): string | null {
  const match = URL_PARTS.exec(url.trim());
  if (match === null) return null;
  const [, protocol, authority, path, query, fragment]: (string | undefined)[] = match;
  if (key !== undefined) {
    const pair = part === "QUERY" ? query?.split("&").find((item) => item.startsWith(`${key}=`)) : undefined;
    return pair?.slice(key.length + 1) ?? null;
  }
  const at = authority?.lastIndexOf("@") ?? -1;
  const parts: Record<string, string | undefined> = {
    PROTOCOL: protocol?.toLowerCase(),
    AUTHORITY: authority,
    USERINFO: at < 0 ? undefined : authority?.slice(0, at),
    HOST: authority?.slice(at + 1).replace(/:\d*$/, ""),
    PATH: path,
    QUERY: query,
    FILE: query === undefined ? path : `${path}?${query}`,
    REF: fragment,
  };
  return Object.hasOwn(parts, part) ? (parts[part] ?? null) : null;
}

function randomUuid(random: () => number): string {
  const digit = (place: string): string => Math.floor(place === "x" ? random() * 16 : 8 + random() * 4).toString(16);
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, digit);
}

export const ENCODING: readonly ScalarDefinition[] = [
  {
    name: "ASCII",
    usage: "ASCII(s)",
    summary: "The code point of the first character, or 0.",
    takes: [TEXT],
    gives: INT,
    apply: (text: string) => text.codePointAt(0) ?? 0,
  },
  {
    name: "CHR",
    usage: "CHR(n)",
    summary: "The character with the code n modulo 256. Empty if n is negative.",
    takes: [AS_BIGINT],
    gives: STRING,
    apply: (code: Exact) => (code < 0 ? "" : String.fromCharCode(Number(BigInt(code) % 256n))),
  },
  {
    name: "BIN",
    usage: "BIN(n)",
    summary: "An integer in binary. A negative one is in 64-bit two's complement.",
    takes: [AS_BIGINT],
    gives: STRING,
    apply: inBase(2),
  },
  {
    name: "HEX",
    usage: "HEX(n or s)",
    summary: "An integer, or the bytes of a string, in hexadecimal.",
    cost: "slow",
    takes: [(type) => (isInteger(type) ? BIGINT : TEXT(type))],
    gives: STRING,
    prepare: (call) => (isInteger(call.args[0].type) ? inBase(16) : growing(toHex)(call)),
  },
  {
    name: "TO_BASE64",
    usage: "TO_BASE64(s)",
    summary: "s in Base64.",
    cost: "slow",
    takes: [TEXT],
    gives: STRING,
    prepare: growing(toBase64),
  },
  {
    name: "FROM_BASE64",
    usage: "FROM_BASE64(s)",
    summary: "The text that s encodes.",
    cost: "slow",
    takes: [TEXT],
    gives: STRING,
    prepare: prepareFromBase64,
  },
  {
    name: "URL_ENCODE",
    usage: "URL_ENCODE(s)",
    summary: "s as an HTML form sends it, with + for a space.",
    cost: "slow",
    takes: [TEXT],
    gives: STRING,
    prepare: growing(encodeUrl),
  },
  {
    name: "URL_DECODE",
    usage: "URL_DECODE(s)",
    summary: "The reverse of URL_ENCODE. NULL if a % is not followed by two hexadecimal digits.",
    cost: "slow",
    takes: [TEXT],
    gives: STRING,
    apply: decodeUrl,
  },
  {
    name: "PARSE_URL",
    usage: "PARSE_URL(url, part[, key])",
    summary:
      "The 'PROTOCOL', 'AUTHORITY', 'USERINFO', 'HOST', 'PATH', 'QUERY', 'FILE' or 'REF', or one key of the 'QUERY'.",
    takes: [TEXT, TEXT],
    optional: [TEXT],
    gives: STRING,
    apply: urlPart,
  },
  hashing("MD5", md5),
  hashing("SHA1", sha1),
  ...[...SHA2].map(([bits, hash]) => hashing(`SHA${bits}`, hash)),
  {
    name: "SHA2",
    usage: "SHA2(s, bits)",
    summary: "SHA224, SHA256, SHA384 or SHA512.",
    takes: [TEXT, AS_INT],
    gives: ([, { constant }]) => {
      if (typeof constant === "number" && !SHA2.has(constant)) throw new ArgumentError(SHA2_SIZES);
      return { kind: "VARCHAR", length: 128 };
    },
    prepare:
      ({ env }) =>
      (text: string, bits: number) => {
        const hash = SHA2.get(bits);
        return hash ? digest(hash, text) : env.fail(SHA2_SIZES);
      },
  },
  {
    name: "UUID",
    usage: "UUID()",
    summary: "A random version 4 UUID. Not for secrets.",
    volatile: true,
    takes: [],
    gives: { kind: "CHAR", length: 36 },
    compile:
      ({ env }) =>
      () =>
        randomUuid(() => env.random()),
  },
];
