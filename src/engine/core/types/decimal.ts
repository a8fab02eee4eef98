// DECIMAL arithmetic and text. A decimal is held as its unscaled value: 1.50 at scale 2 is 150.
import { type Exact, exact, multiplyExact } from "./value.ts";

const POWERS: Exact[] = [];

export function powerOfTen(exponent: number): Exact {
  POWERS[exponent] ??= exact(10n ** BigInt(exponent));
  return POWERS[exponent];
}

/** a ÷ b, rounded half away from zero. b is not zero. */
export function divideRounded(a: Exact, b: Exact): Exact {
  if (typeof a === "number" && typeof b === "number") {
    const rest = a % b;
    const whole = (a - rest) / b + 0;
    return 2 * Math.abs(rest) >= Math.abs(b) ? whole + Math.sign(a) * Math.sign(b) : whole;
  }
  const [x, y] = [BigInt(a), BigInt(b)];
  const half = (y < 0n ? -y : y) / 2n;
  return exact((x < 0n ? x - half : x + half) / y);
}

export function rescale(unscaled: Exact, from: number, to: number): Exact {
  if (to === from) return unscaled;
  return to > from ? multiplyExact(unscaled, powerOfTen(to - from)) : divideRounded(unscaled, powerOfTen(from - to));
}

export function formatDecimal(unscaled: Exact, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0 ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const DECIMAL_TEXT = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?$/;

/** Reads `-1.5` or `15e-1` at a scale, rounding half away from zero. Undefined when the text is no number. */
export function parseDecimal(text: string, scale: number): Exact | undefined {
  const match = text.length <= 1000 ? DECIMAL_TEXT.exec(text) : null;
  if (match === null) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const digits = whole + fraction;
  if (digits === "") return undefined;
  const unscaled = digits.length <= 15 ? Number(sign + digits) + 0 : exact(BigInt(sign + digits));
  return rescale(unscaled, fraction.length - Number(exponent), scale);
}
