// Turns a layer's samples into linear sRGB light, a row at a time. Data becomes the light that shows its value.
import { colourOf, fromSrgb } from "./colour.js";
import { depthOf, interopId } from "./metadata.js";
import { HALVES, RGBE_SCALES, floatText } from "./numbers.js";
import { IDENTITY } from "./primaries.js";

const GRID = 192; // Statistics look at this many rows and columns.
const NO_DATA = [-9999, -32767, -32768, -99999, 65504];
const UNSIGNED_BITS = { uint8: 8, uint16: 16, uint32: 32 };

/** Where a part's pixel lies in a plane that may be subsampled. */
export const indexIn = (plane, part, x, y) =>
  Math.floor((y * plane.height) / part.height) * plane.width + Math.floor((x * plane.width) / part.width);

/** A function that fills `row` with `curve` of the samples at `columns` of row `y`. */
function reader(plane, part, curve, exponents) {
  const { samples, type, width } = plane;
  const length = exponents ? 0 : { float16: 1 << 16, uint16: 1 << 16, uint8: 256 }[type];
  const valueAt = (_, i) => (curve ?? Number)(type === "float16" ? HALVES[i] : i);
  const table = length ? Float32Array.from({ length }, valueAt) : null;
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

const spread = (side) => {
  const length = Math.min(side, GRID);
  return Int32Array.from({ length }, (_, i) => ((i + 0.5) * side) / length);
};

/** The finite values on a grid, in order. */
function sampled(part, readers) {
  const columns = spread(part.width);
  const row = new Float64Array(columns.length);
  const rows = readers.flatMap((read) => Array.from(spread(part.height), (y) => (read(columns, y, row), [...row])));
  return Float64Array.from(rows.flat().filter(Number.isFinite)).sort();
}

/** The ends of the range, without outliers and the usual marks for missing data. */
function rangeOf(values) {
  const plain = values.filter((value) => Math.abs(value) < 1e9 && !NO_DATA.includes(value));
  const kept = plain.length ? plain : values;
  const outliers = Math.floor(kept.length / 500);
  return kept.length ? [kept[outliers], kept[kept.length - 1 - outliers]] : [0, 1];
}

const whiteOf = ({ type }, metadata) =>
  UNSIGNED_BITS[type] ? 2 ** (depthOf(metadata) || UNSIGNED_BITS[type]) - 1 : 1;

function dataShader({ part, metadata }, planes, content) {
  let [low, high] = [0, whiteOf(planes[0], metadata)];
  if (content !== "fractions") [low, high] = rangeOf(sampled(part, planes.map((plane) => reader(plane, part))));
  if (content === "vectors") [low, high] = [-Math.max(-low, high), Math.max(-low, high)];
  if (low === high) [low, high] = [Math.min(low, 0), Math.max(high, 1)];
  const curve = (value) => fromSrgb((value - low) / (high - low));
  const [from, to] = [low, high].map((value) => floatText(Math.fround(value.toPrecision(5))));
  return { title: `data, ${from} to ${to}`, readers: planes.map((plane) => reader(plane, part, curve)) };
}

function identifierShader({ part }, plane) {
  const keys = plane.type === "float32" ? { ...plane, samples: new Uint32Array(plane.samples.buffer) } : plane;
  const read = reader(keys, part);
  const component = (shift) => (columns, y, row) => {
    const values = new Float64Array(columns.length);
    read(columns, y, values);
    values.forEach((value, i) => {
      const mixed = Math.imul(value ^ (value >>> 15), 0x9e3779b1);
      row[i] = value ? 0.03 + 0.8 * (((mixed >>> shift) & 255) / 255) ** 2 : 0;
    });
  };
  return { title: "identifiers", readers: [24, 16, 8].map(component) };
}

function lightShader({ part, metadata, exponents }, planes, model, channel) {
  const isInteger = !exponents && ["uint8", "uint16"].includes(planes[0].type);
  const { title, curves, matrix, luminance } = colourOf(metadata, { model, isInteger });
  const readers = planes.map((plane, i) => {
    const [curve, white] = [curves[channel ?? i], exponents ? 1 : whiteOf(plane, metadata)];
    return reader(plane, part, white === 1 ? curve : (value) => (curve ?? Number)(value / white), exponents);
  });
  if (planes.length === 1) return { title, readers, isScene: !isInteger };
  return { title, readers, matrix, luminance: model === "chroma" && luminance, isScene: !isInteger };
}

function fromLuminanceChroma([first, second, third], [redShare, greenShare, blueShare]) {
  for (let i = 0; i < first.length; i++) {
    const [red, blue] = [(second[i] + 1) * first[i], (third[i] + 1) * first[i]];
    second[i] = (first[i] - red * redShare - blue * blueShare) / greenShare;
    first[i] = red;
    third[i] = blue;
  }
}

function mix([red, green, blue], [[a, b, c], [d, e, f], [g, h, k]]) {
  const bounded = (value) => (value < 1e30 ? (value > -1e30 ? value : -1e30) : value > 0 ? 1e30 : 0);
  for (let i = 0; i < red.length; i++) {
    const x = bounded(red[i]), y = bounded(green[i]), z = bounded(blue[i]);
    red[i] = a * x + b * y + c * z;
    green[i] = d * x + e * y + f * z;
    blue[i] = g * x + h * y + k * z;
  }
}

/** The exposure that brings the geometric mean to middle grey, or less if that would clip a tenth. In half stops. */
function fittedStops(part, shade) {
  const green = (columns, y, row) => shade(columns, y, [row.slice(), row, row.slice()]);
  const lit = sampled(part, [green]).filter((value) => value > 0);
  const bright = lit.filter((value) => value > lit[Math.floor(lit.length * 0.99)] * 1e-6);
  const mean = bright.reduce((sum, value) => sum + Math.log2(value), 0) / bright.length;
  const stops = Math.min(Math.log2(0.18) - mean, -Math.log2(bright[Math.floor(bright.length * 0.9)]));
  return bright.length ? Math.round(2 * stops) / 2 : 0;
}

function choose(loaded, channel) {
  const { layer, planes } = loaded;
  const content = channel === null ? layer.content : layer.channels[channel].content;
  const shown = channel === null ? planes.slice(0, 3) : [planes[channel]];
  if (content === "identifiers") return identifierShader(loaded, shown[0]);
  if (layer.model === "chroma" && channel > 0 && content === "light") return dataShader(loaded, shown, "vectors");
  const isLight = content === "light" && interopId(loaded.metadata) !== "data";
  return isLight ? lightShader(loaded, shown, layer.model, channel) : dataShader(loaded, shown, content);
}

/** `shade(columns, y, rows)` fills three rows with the light of one channel, or of the layer if that is null. */
export function shaderOf(loaded, channel) {
  const { title, readers, matrix = IDENTITY, luminance, isScene = false } = choose(loaded, channel);
  const mixes = matrix.some((row, i) => row.some((value, j) => Math.abs(value - IDENTITY[i][j]) > 2e-3));
  const shade = (columns, y, rows) => {
    rows.forEach((row, i) => (readers[i] ? readers[i](columns, y, row) : row.set(rows[0])));
    if (luminance) fromLuminanceChroma(rows, luminance);
    if (mixes) mix(rows, matrix);
  };
  return { title, shade, isScene, fittedStops: fittedStops(loaded.part, shade) };
}
