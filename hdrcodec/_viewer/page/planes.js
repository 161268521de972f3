// Reads a decoded layer's samples as numbers, a row at a time.
import { depthOf } from "./metadata.js";
import { HALVES, RGBE_SCALES } from "./numbers.js";

const UNSIGNED_BITS = { uint8: 8, uint16: 16, uint32: 32 };

/** The sample that stands for 1. */
export const whiteOf = ({ type }, metadata) =>
  UNSIGNED_BITS[type] ? 2 ** (depthOf(metadata) || UNSIGNED_BITS[type]) - 1 : 1;

/** Where a part's pixel lies in a plane that may be subsampled. */
export const indexIn = (plane, part, x, y) =>
  Math.floor((y * plane.height) / part.height) * plane.width + Math.floor((x * plane.width) / part.width);

/** A function that fills `row` with `curve` of the samples at `columns` of row `y`. */
export function reader(plane, part, curve, exponents) {
  const { samples, type, width } = plane;
  const length = exponents ? 0 : { float16: 1 << 16, uint16: 1 << 16, uint8: 256 }[type];
  const valueAt = (_, i) => (curve ?? Number)(type === "float16" ? HALVES[i] : i);
  const table = length && (curve ? Float32Array.from({ length }, valueAt) : type === "float16" && HALVES);
  return (wanted, y, row) => {
    const columns = width === part.width ? wanted : wanted.map((x) => indexIn(plane, part, x, 0));
    const start = indexIn(plane, part, 0, y);
    const count = columns.length;
    if (table) for (let i = 0; i < count; i++) row[i] = table[samples[start + columns[i]]];
    else for (let i = 0; i < count; i++) row[i] = samples[start + columns[i]];
    if (exponents) for (let i = 0; i < count; i++) row[i] *= RGBE_SCALES[exponents.samples[start + columns[i]]];
    if (curve && !table) for (let i = 0; i < count; i++) row[i] = curve(row[i]);
  };
}

/** The columns and the rows of a grid of about `side` by `side` pixels. Odd steps miss no colour of a mosaic. */
export const gridOf = ({ width, height }, side) =>
  [width, height].map((length) => {
    const step = Math.floor(length / side) | 1;
    return Int32Array.from({ length: Math.ceil(length / step) }, (_, i) => i * step);
  });

/** What a reader gives on such a grid. */
export function sampled(part, read, side) {
  const [columns, rows] = gridOf(part, side);
  const values = new Float64Array(columns.length * rows.length);
  rows.forEach((y, i) => read(columns, y, values.subarray(i * columns.length, (i + 1) * columns.length)));
  return values;
}
