// The curves and matrix of an ICC profile, and its cICP tag. Profiles made of look-up tables are not followed.
import { textOf, viewOf } from "./metadata.js";
import { product, xyzToSrgb } from "./primaries.js";

const D50 = [0.3457, 0.3585];
const fixed = (view, at) => view.getInt32(at) / 65536;

function tagsOf(profile) {
  const view = viewOf(profile);
  const tags = new Map();
  for (let at = 132, left = view.getUint32(128); left; left--, at += 12) {
    const start = view.getUint32(at + 4);
    tags.set(textOf(profile.subarray(at, at + 4)), profile.subarray(start, start + view.getUint32(at + 8)));
  }
  return tags;
}

function parametricCurve(view) {
  const kind = view.getUint16(8);
  const values = Array.from({ length: [1, 3, 4, 5, 7][kind] ?? 1 }, (_, i) => fixed(view, 12 + 4 * i));
  const [g, a = 1, b = 0, c = 0, d = 0, e = 0, f = 0] = values;
  return kind < 3 ? (x) => Math.max(a * x + b, 0) ** g + c : (x) => (x >= d ? (a * x + b) ** g + e : c * x + f);
}

function curveOf(tag) {
  const view = viewOf(tag);
  if (textOf(tag.subarray(0, 4)) === "para") return parametricCurve(view);
  const count = view.getUint32(8);
  const table = Array.from({ length: Math.min(count, tag.length) }, (_, i) => view.getUint16(12 + 2 * i));
  if (count < 2) return (x) => Math.max(x, 0) ** (count ? table[0] / 256 : 1);
  return (x) => {
    const position = Math.min(Math.max(x, 0), 1) * (count - 1);
    const below = Math.min(Math.floor(position), count - 2);
    return (table[below] + (table[below + 1] - table[below]) * (position - below)) / 65535;
  };
}

/** The code points of a name such as ITUR_2100_PQ_FULL, which signalled HDR before cICP did. */
export function namedCicp(name) {
  const codeOf = (choices) => choices.find(([pattern]) => pattern.test(name))?.[1];
  const primaries = codeOf([[/p3/i, 12], [/709/, 1], [/2100|2020/, 9]]);
  const transfer = codeOf([[/(^|[^a-z])pq(?![a-z])|st.?2084/i, 16], [/(^|[^a-z])hlg(?![a-z])/i, 18]]);
  return primaries && transfer && !/linear/i.test(name) ? [primaries, transfer, 0, +!/narrow/i.test(name)] : undefined;
}

/** Version 2 has a length and ASCII. Version 4 has a list of UTF-16 texts, of which this is the first. */
function descriptionOf(tag) {
  if (!tag || tag.length < 28) return "";
  const view = viewOf(tag);
  if (textOf(tag.subarray(0, 4)) !== "mluc") return textOf(tag.subarray(12, 12 + view.getUint32(8)));
  return new TextDecoder("utf-16be").decode(tag.subarray(view.getUint32(24)).subarray(0, view.getUint32(20)));
}

/** `{cicp}`, or `{curves, matrix}` to linear sRGB, or `{}`. */
export function readProfile(profile) {
  try {
    const tags = tagsOf(profile);
    const cicp = tags.get("cicp")?.subarray(8, 12) ?? namedCicp(descriptionOf(tags.get("desc")));
    if (cicp) return { cicp };
    if (tags.has("kTRC")) return { curves: Array(3).fill(curveOf(tags.get("kTRC"))) };
    if (![..."rgb"].every((letter) => tags.has(`${letter}XYZ`) && tags.has(`${letter}TRC`))) return {};
    const toXyz = [8, 12, 16].map((at) => [..."rgb"].map((letter) => fixed(viewOf(tags.get(`${letter}XYZ`)), at)));
    const curves = [..."rgb"].map((letter) => curveOf(tags.get(`${letter}TRC`)));
    return { curves, matrix: product(xyzToSrgb(D50), toXyz) };
  } catch (error) {
    if (error instanceof RangeError) return {};
    throw error;
  }
}
