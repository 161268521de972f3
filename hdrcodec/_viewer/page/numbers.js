// Samples as numbers, and as text that reads back to the same bits.

/** Fills the 1,024 values of one sign and exponent. It is apart so that it is compiled early: this runs on import. */
function fillBinade(values, start, first, step) {
  for (let i = 0; i < 1024; i++) values[start + i] = first + i * step;
}

/** The value of each bit pattern of an IEEE 754 half. */
export const HALVES = new Float32Array(1 << 16).fill(NaN);
for (const [start, sign] of [[0, 1], [0x8000, -1]]) {
  for (let exponent = 0; exponent < 31; exponent++) {
    const step = sign * 2 ** (Math.max(exponent, 1) - 25);
    fillBinade(HALVES, start + 1024 * exponent, (exponent ? 1024 : 0) * step, step);
  }
  HALVES[start + 0x7c00] = sign * Infinity;
}

/** What a Radiance mantissa is multiplied by, for each exponent. */
export const RGBE_SCALES = Float64Array.from({ length: 256 }, (_, exponent) => exponent && 2 ** (exponent - 136));

function shortest(value, readsBack) {
  if (Number.isNaN(value)) return "NaN";
  if (!Number.isFinite(value)) return value < 0 ? "-inf" : "inf";
  if (Object.is(value, -0)) return "-0";
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  for (let digits = 1; ; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (rounded !== value && !readsBack(rounded)) continue;
    return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e9 ? rounded.toExponential() : String(rounded);
  }
}

const doubleText = (value) => shortest(value, () => false);

export const floatText = (value) => shortest(value, (rounded) => Math.fround(rounded) === value);

export function halfText(bits) {
  const value = HALVES[bits];
  const isNearer = (rounded, neighbour) => Math.abs(rounded - value) < Math.abs(rounded - HALVES[neighbour]);
  return shortest(value, (rounded) => isNearer(rounded, bits - 1) && isNearer(rounded, bits + 1));
}

/** A NaN is followed by its bits, which are all that tells one from another. */
export function sampleText({ type, samples }, index) {
  const value = samples[index];
  if (!type.startsWith("float")) return String(value);
  const text = { float16: halfText, float32: floatText, float64: doubleText }[type](value);
  if (text !== "NaN") return text;
  const bytes = new Uint8Array(samples.buffer, index * samples.BYTES_PER_ELEMENT, samples.BYTES_PER_ELEMENT);
  return `NaN(0x${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).reverse().join("")})`;
}
