// Recognises the regular expressions that a backtracking engine can run in linear time, and writes them for JavaScript.
//
// Only single characters may repeat. From one starting place the engine then has at most
// (the product of its fixed choices) × (text length + 1) ^ (the number of open-ended repeats) ways to try,
// and the text must be short enough to keep that below a constant.

const MAX_WAYS = 1024;

const MEMBER = String.raw`(?:[^\\\[\]\-]|\\[dwtnr]|\\[!-/:-@\[-\x60{-~])`;
const RANGE = "[A-Za-z0-9]-[A-Za-z0-9]";
const CHARACTER = String.raw`\[\^?(?:${RANGE}|${MEMBER})+-?\]|\\[dDwWsStnr!-/:-@\[-\x60{-~]|[^\\\[\](){}|*+?^$]`;
const REPEAT = String.raw`(?:[*+?]|\{(?:0|[1-9]\d*)(?:,(?:0|[1-9]\d*)?)?\})\??`;
const TOKEN = new RegExp(String.raw`(${CHARACTER})(${REPEAT})?|\((?:\?:)?|[)|^$]|\\b`, "uy");

/** What RE2 means by the classes that JavaScript reads differently. */
const RESPELLED: Readonly<Record<string, string>> = {
  ".": "[^\\n]",
  "\\s": "[\\t\\n\\f\\r ]",
  "\\S": "[^\\t\\n\\f\\r ]",
};

export interface SimpleRegex {
  readonly native: RegExp;
  readonly longestText: number;
}

/** In Unicode mode JavaScript refuses a backslash before most punctuation. */
function spell(character: string): string {
  return (
    RESPELLED[character] ??
    character.replace(/\\([^a-z])/gi, (_, punctuation) => `\\x${punctuation.charCodeAt(0).toString(16)}`)
  );
}

/** How many counts a repeat allows. */
function choicesOf(repeat: string): number {
  if (!repeat.startsWith("{")) return repeat.startsWith("?") ? 2 : Infinity;
  const [least, most = least] = repeat.slice(1, repeat.indexOf("}")).split(",");
  return most === "" ? Infinity : Number(most) - Number(least) + 1;
}

/** Undefined when backtracking cannot be bounded. `source` must be valid for RE2. */
export function simpleRegex(source: string): SimpleRegex | undefined {
  let written = "";
  let ways = 1;
  let openRepeats = 0;
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < source.length; ) {
    const match = TOKEN.exec(source);
    if (match === null) return undefined;
    const [token, character, repeat = ""] = match;
    written += character === undefined ? token : spell(character) + repeat;
    if (token === "|") ways *= 2;
    // Nothing after the last repeat can fail, so the engine never goes back into it.
    if (repeat === "" || /^\)*$/.test(source.slice(TOKEN.lastIndex))) continue;
    if (choicesOf(repeat) === Infinity) openRepeats++;
    else ways *= choicesOf(repeat);
  }
  if (ways > MAX_WAYS) return undefined;
  const longestText = openRepeats === 0 ? Infinity : (MAX_WAYS / ways) ** (1 / openRepeats) - 1;
  try {
    return { native: new RegExp(written, "gu"), longestText };
  } catch {
    // Such as [\d-], which only RE2 takes.
    return undefined;
  }
}
