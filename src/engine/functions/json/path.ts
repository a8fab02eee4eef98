// JSON paths as Flink reads them: [lax | strict] $.key['key'][0][-1][0,2][1:3][*].*..key
import { LIMITS } from "../../core/limits.ts";
import type { WorkMeter } from "../../core/work.ts";
import { quoted } from "../failures.ts";
import { ArgumentError } from "../scalar.ts";
import { isJsonObject, isJsonScalar, type Json } from "./document.ts";

export interface JsonPath {
  readonly lax: boolean;
  /** Undefined when it leads nowhere. A path that can match several places gives an array of them. */
  follow(document: Json): Json | undefined;
}

interface PathStep {
  /** Whether it picks at most one place. */
  readonly single: boolean;
  readonly pick: (json: Json) => readonly Json[];
}

/** Steps such as [0,0] and .. multiply the places. A path that leads to more than this many finds nothing. */
const MAX_PLACES = LIMITS.valueLength;
const UNITS_PER_PLACE = 1 / 16;

const STEP = /(\.\.|\.|)(?:\[\s*('[^']*'|"[^"]*"|[^\]'"]*)\s*\]|([^.[\]()\s]+))/y;

function childrenOf(json: Json): readonly Json[] {
  if (Array.isArray(json)) return json;
  return isJsonObject(json) ? Object.values(json) : [];
}

function member(key: string): PathStep {
  return { single: true, pick: (json) => (isJsonObject(json) && Object.hasOwn(json, key) ? [json[key]] : []) };
}

function bracketed(text: string): PathStep | undefined {
  if (/^['"]/.test(text)) return member(text.slice(1, -1));
  const compact = text.replaceAll(" ", "");
  if (compact === "*") return { single: false, pick: childrenOf };
  if (/^(-?\d+)?:(-?\d+)?$/.test(compact)) {
    const [from, to] = compact.split(":").map((bound) => (bound === "" ? undefined : Number(bound)));
    return { single: false, pick: (json) => (Array.isArray(json) ? json.slice(from, to) : []) };
  }
  if (!/^-?\d+(,-?\d+)*$/.test(compact)) return undefined;
  const indexes = compact.split(",").map(Number);
  return {
    single: indexes.length === 1,
    pick: (json) => (Array.isArray(json) ? indexes.map((i) => json.at(i)).filter((item) => item !== undefined) : []),
  };
}

function atAnyDepth({ pick }: PathStep): PathStep {
  const gather = (json: Json, found: Json[]): Json[] => {
    if (found.length > MAX_PLACES) return found;
    for (const item of pick(json)) found.push(item);
    for (const child of childrenOf(json)) gather(child, found);
    return found;
  };
  return { single: false, pick: (json) => gather(json, []) };
}

function stepOf(dots?: string, inBrackets?: string, name?: string): PathStep | undefined {
  if (name === "*") return bracketed(name);
  if (name && dots) return member(name);
  return inBrackets ? bracketed(inBrackets) : undefined;
}

function stepsOf(text: string, path: string): PathStep[] {
  const steps: PathStep[] = [];
  for (STEP.lastIndex = 1; STEP.lastIndex < text.length; ) {
    const [, dots, inBrackets, name] = STEP.exec(text) ?? [];
    const step = stepOf(dots, inBrackets, name);
    if (!step) {
      const advice = text.includes("(") ? "Filters and functions are not supported." : "Write one like '$.a.b[0]'.";
      throw new ArgumentError(`The JSON path ${quoted(path)} cannot be read. ${advice}`);
    }
    steps.push(dots === ".." ? atAnyDepth(step) : step);
  }
  return steps;
}

function followAll(steps: readonly PathStep[], start: Json, meter?: WorkMeter): Json[] | undefined {
  let places = [start];
  for (const { pick } of steps) {
    const next: Json[] = [];
    // One place can be there a great many times, and is searched only once.
    const picked = new Map<Json, readonly Json[]>();
    for (const place of places) {
      if (isJsonScalar(place)) continue;
      const items = picked.get(place) ?? pick(place);
      picked.set(place, items);
      for (const item of items) next.push(item);
      if (next.length > MAX_PLACES) return undefined;
    }
    meter?.spend((places.length + next.length) * UNITS_PER_PLACE);
    places = next;
  }
  return places;
}

export function compileJsonPath(path: string, meter?: WorkMeter): JsonPath {
  const [prefix = "", mode = ""] = /^\s*(lax|strict)\s+/i.exec(path) ?? [];
  const rest = path.slice(prefix.length).trim();
  const steps = stepsOf(rest.startsWith("$") ? rest : `$.${rest}`, path);
  const lax = mode.toLowerCase() === "lax";
  const firstOfSeveral = steps.findIndex((step) => !step.single);
  const branching = firstOfSeveral < 0 ? [] : steps.splice(firstOfSeveral);
  return {
    lax,
    follow(document) {
      let place: Json | undefined = document;
      for (let i = 0; i < steps.length && place !== undefined; i++) place = steps[i].pick(place).at(0);
      if (branching.length === 0) return place;
      if (place === undefined) return lax ? [] : undefined;
      return followAll(branching, place, meter);
    },
  };
}
