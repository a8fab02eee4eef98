// Regular expressions in RE2's syntax, searched in time linear in the text.
// JavaScript's own engine is some 80 times faster but backtracks, so it runs only where simple-regex.ts bounds it.
import { RE2JS, RE2JSException } from "re2js";
import { LIMITS } from "../../core/limits.ts";
import type { WorkMeter } from "../../core/work.ts";
import { quoted } from "../failures.ts";
import { ArgumentError } from "../scalar.ts";
import { simpleRegex } from "./simple-regex.ts";

/** For each character and instruction. Few of a program's instructions run on any one character. */
const UNITS_PER_STEP = 1 / 256;

/** The whole match and then its groups. A group that took no part is undefined. */
export type RegexMatch = readonly (string | undefined)[] & { readonly index: number };

export interface Regex {
  readonly groups: number;
  test(text: string): boolean;
  /** The first match that starts at or after `from`. */
  find(text: string, from: number): RegexMatch | null;
}

function compileRe2(source: string): RE2JS {
  try {
    return RE2JS.compile(source);
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const advice = /\(\?<?[=!]|\\[1-9]|[*+?]\+/.test(source)
      ? " Look-around, back-references and possessive repeats are not supported."
      : "";
    const cause = error.message.replace("error parsing regexp: ", "").slice(0, 200);
    throw new ArgumentError(`The regular expression ${quoted(source)} is invalid: ${cause}.${advice}`);
  }
}

export function linearRegex(source: string, meter?: WorkMeter): Regex {
  const program = compileRe2(source);
  const size = program.programSize();
  meter?.spend(size);
  if (size > LIMITS.patternLength) {
    throw new ArgumentError(`The regular expression ${quoted(source)} is too large once its repeats are written out.`);
  }
  const groups = program.groupCount();
  const count = (characters: number): void => void meter?.spend(1 + characters * size * UNITS_PER_STEP);
  return {
    groups,
    test(text) {
      count(text.length);
      return program.test(text);
    },
    find(text, from) {
      const matcher = program.matcher(text);
      const found = matcher.find(from);
      count((found ? matcher.end() : text.length) - from);
      if (!found) return null;
      const parts = Array.from({ length: groups + 1 }, (_, i) => matcher.group(i) ?? undefined);
      return Object.assign(parts, { index: matcher.start() });
    },
  };
}

export function compileRegex(source: string, meter?: WorkMeter): Regex {
  const linear = linearRegex(source, meter);
  const simple = simpleRegex(source);
  if (simple === undefined) return linear;
  const { native, longestText } = simple;
  const find = (text: string, from: number): RegexMatch | null => {
    if (text.length > longestText) return linear.find(text, from);
    native.lastIndex = from;
    return native.exec(text);
  };
  return {
    groups: linear.groups,
    test: (text) => (text.length > longestText ? linear.test(text) : find(text, 0) !== null),
    find,
  };
}

function endOf(match: RegexMatch): number {
  return match.index + (match[0]?.length ?? 0);
}

/** As Java finds them: an empty match may directly follow another match. */
export function* matchesOf(regex: Regex, text: string): Generator<RegexMatch> {
  for (let from = 0; from <= text.length; ) {
    const match = regex.find(text, from);
    if (match === null) return;
    yield match;
    from = endOf(match);
    if (from === match.index) from += (text.codePointAt(from) ?? 0) > 0xffff ? 2 : 1;
  }
}

/** The text between the matches, in at most `most` pieces. */
export function splitBy(regex: Regex, text: string, most = Infinity): string[] {
  const pieces: string[] = [];
  let from = 0;
  for (const match of matchesOf(regex, text)) {
    pieces.push(text.slice(from, match.index));
    from = endOf(match);
    if (pieces.length + 1 >= most) break;
  }
  pieces.push(text.slice(from));
  return pieces;
}
