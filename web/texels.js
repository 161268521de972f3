// Turns the layer that a file's JPEG shows into upright RGBA texels. Light becomes linear, with Rec. 709's primaries.
import { colourOf } from "../hdrcodec/_viewer/page/colour.js";
import { HdrCodecError, _openWith } from "../hdrcodec/_viewer/page/hdrcodec.mjs";
import { specifiedLayers } from "../hdrcodec/_viewer/page/layers.js";
import { depthOf, geometryOf, interopId, metadataOf, textOf } from "../hdrcodec/_viewer/page/metadata.js";
import { HALVES, RGBE_SCALES } from "../hdrcodec/_viewer/page/numbers.js";
import { IDENTITY } from "../hdrcodec/_viewer/page/primaries.js";

const LARGEST_HALF = 65504;
const LARGEST_TEXTURE = 2 ** 31; // In bytes.
const UNSIGNED_BITS = { uint8: 8, uint16: 16, uint32: 32 };
const TABLE_SIZES = { uint8: 1 << 8, uint16: 1 << 16, float16: 1 << 16 };
const NEAREST = 0.5;

const real = new Float32Array(1);
const realBits = new Uint32Array(real.buffer);

/** One NaN or infinity would spread over the whole of a filtered environment. */
const finite = (value) => (value - value === 0 ? value : Math.sign(value) * LARGEST_HALF || 0);

/** The bits of a finite half. `rounding` is NEAREST, or 0 to round towards zero. */
function halfBits(value, rounding) {
  const magnitude = Math.min(Math.abs(value), LARGEST_HALF);
  const sign = value < 0 ? 0x8000 : 0;
  if (!(magnitude >= 2 ** -14)) return sign | (magnitude * 2 ** 24 + rounding);
  real[0] = magnitude;
  return sign | (((realBits[0] + rounding * 2 ** 13) >> 13) - (112 << 10));
}

/** The layer that the file names as its JPEG's, or else the first beauty layer, with its prefix's alpha. */
function shownLayer({ parts, layer: title }) {
  const layers = parts.flatMap((part, index) => {
    const own = part.level[0] || part.level[1] ? [] : [...specifiedLayers(part, metadataOf(parts, index))];
    return own.map((layer) => ({ ...layer, part: index }));
  });
  const isShown = ({ part, model, channels }) => {
    const [first, second, third] = channels.map(({ name }) => name);
    const names = model === "chroma" ? [second, first, third] : [first, second, third];
    return [parts[part].name, ...names].filter(Boolean).join(", ") === title;
  };
  const layer = layers.find(isShown) ?? layers.find(({ role }) => role === "beauty") ?? layers[0];
  if (!layer) throw new HdrCodecError("UNSUPPORTED", "it holds no samples to make a texture of");
  const isAlpha = ({ part, prefix, channels }) =>
    part === layer.part && prefix === layer.prefix && channels[0].key === "a";
  return { ...layer, alpha: layer.content === "light" ? layers.find(isAlpha)?.channels[0] : undefined };
}

/** For each of Exif's orientations, the texture's size, and where sample (x, y) goes: origin + x across + y down. */
function layoutOf({ width, height, orientation }) {
  const isTransposed = orientation > 4;
  const [columns, rows] = isTransposed ? [height, width] : [width, height];
  const [isMirrored, isFlipped] = [[2, 3, 6, 7], [3, 4, 7, 8]].map((turns) => turns.includes(orientation));
  const steps = [isMirrored ? -4 : 4, (isFlipped ? -4 : 4) * columns];
  const [across, down] = isTransposed ? steps.reverse() : steps;
  const origin = 4 * (isMirrored * (columns - 1) + isFlipped * (rows - 1) * columns);
  return { columns, rows, origin, across, down };
}

/** From a plane's sample to its value. Unsigned integers are scaled to 0..1, and then go through the curve. */
function valueOf({ type }, metadata, curve) {
  const white = UNSIGNED_BITS[type] ? 2 ** (depthOf(metadata) || UNSIGNED_BITS[type]) - 1 : 1;
  const signal = type === "float16" ? (bits) => HALVES[bits] : (sample) => sample / white;
  return curve ? (sample) => curve(signal(sample)) : signal;
}

/** From an exponent and a mantissa, as 16 bits, to light. As in HDRLoader, the mantissa is a number of 255ths. */
const rgbeValue = (key) => (key & 255) * ((RGBE_SCALES[key >> 8] * 256) / 255);

function tableOf(Type, length, entryAt) {
  const table = new Type(length);
  for (let key = 0; key < length; key++) table[key] = entryAt(key);
  return table;
}

/** The quick way, for planes of 8 or 16 bits whose colours need no mixing: each sample is looked up once. */
function lookUpRow(data, at, across, table, one, { planes, exponents }, start, end) {
  const [{ samples: red }, { samples: green } = planes[0], { samples: blue } = planes[0]] = planes;
  for (let i = start; i < end; i++, at += across) {
    const exponent = exponents ? exponents[i] << 8 : 0;
    data[at] = table[exponent | red[i]];
    data[at + 1] = table[exponent | green[i]];
    data[at + 2] = table[exponent | blue[i]];
    data[at + 3] = one;
  }
}

/** A function that fills `row` with the values of row `y`. A subsampled plane's samples repeat. */
function rowReader({ type, width, height, samples }, part, value, exponents) {
  const table = TABLE_SIZES[type] && tableOf(Float32Array, exponents ? 1 << 16 : TABLE_SIZES[type], value);
  const [stepX, stepY] = [Math.ceil(part.width / width), Math.ceil(part.height / height)];
  return (y, row) => {
    const start = Math.floor(y / stepY) * width;
    if (exponents) for (let x = 0; x < width; x++) row[x] = table[(exponents[start + x] << 8) | samples[start + x]];
    else if (table) for (let x = 0; x < width; x++) row[x] = table[samples[start + x]];
    else for (let x = 0; x < width; x++) row[x] = value(samples[start + x]);
    if (stepX > 1) for (let x = row.length - 1; x; x--) row[x] = row[Math.floor(x / stepX)];
  };
}

function fromLuminanceChroma([first, second, third], [redShare, greenShare, blueShare]) {
  for (let x = 0; x < first.length; x++) {
    const red = (second[x] + 1) * first[x], blue = (third[x] + 1) * first[x];
    second[x] = (first[x] - red * redShare - blue * blueShare) / greenShare;
    first[x] = red;
    third[x] = blue;
  }
}

function mix([red, green, blue], [[a, b, c], [d, e, f], [g, h, k]]) {
  for (let x = 0; x < red.length; x++) {
    const first = finite(red[x]), second = finite(green[x]), third = finite(blue[x]);
    red[x] = a * first + b * second + c * third;
    green[x] = d * first + e * second + f * third;
    blue[x] = g * first + h * second + k * third;
  }
}

function storeRow(data, at, across, row) {
  if (data instanceof Float32Array) for (let x = 0; x < row.length; x++, at += across) data[at] = finite(row[x]);
  else for (let x = 0; x < row.length; x++, at += across) data[at] = halfBits(row[x], NEAREST);
}

/** A function that writes the colours of row `y`, and an alpha of 1, from `at` on. */
function colourWriter(data, across, source, { curves = [], matrix = IDENTITY, luminance }) {
  const { part, metadata, model, planes, exponents } = source;
  const values = planes.map((plane, i) => (exponents ? rgbeValue : valueOf(plane, metadata, curves[i])));
  const mixes = model !== "grey" && matrix.some((row, i) => row.some((it, j) => Math.abs(it - IDENTITY[i][j]) > 2e-3));
  const isAlike = ({ type, width, height }, i) =>
    type === planes[0].type && curves[i] === curves[0] && width === part.width && height === part.height;
  const size = exponents ? 1 << 16 : TABLE_SIZES[planes[0].type];
  if (size && !mixes && model !== "chroma" && planes.every(isAlike)) {
    const rounding = exponents ? 0 : NEAREST; // HDRLoader rounds Radiance pixels towards zero.
    const stored = data instanceof Float32Array ? finite : (value) => halfBits(value, rounding);
    const [table, one] = [tableOf(data.constructor, size, (key) => stored(values[0](key))), stored(1)];
    return (y, at) => lookUpRow(data, at, across, table, one, source, y * part.width, (y + 1) * part.width);
  }
  const readers = planes.map((plane, i) => rowReader(plane, part, values[i], exponents));
  const rows = planes.map(() => new Float32Array(part.width));
  const components = [rows[0], rows[1] ?? rows[0], rows[2] ?? rows[0], new Float32Array(part.width).fill(1)];
  return (y, at) => {
    readers.forEach((read, i) => read(y, rows[i]));
    if (model === "chroma") fromLuminanceChroma(rows, luminance ?? [0.2126, 0.7152, 0.0722]);
    if (mixes) mix(rows, matrix);
    components.forEach((row, i) => storeRow(data, at + i, across, row));
  };
}

function alphaWriter(data, across, { part, metadata, alpha }) {
  const [read, row] = [rowReader(alpha, part, valueOf(alpha, metadata)), new Float32Array(part.width)];
  return (y, at) => (read(y, row), storeRow(data, at + 3, across, row));
}

/** What HDRLoader tells of a Radiance header. Neither loader applies it. */
function headerFacts(metadata) {
  const header = textOf(metadata.get("hdr/header"));
  const last = (name) => Number([...header.matchAll(RegExp(`^\\s*${name}\\s*=\\s*(\\S+)`, "gm"))].at(-1)?.[1]) || 1;
  return { header, gamma: last("GAMMA"), exposure: last("EXPOSURE") };
}

function decodeLayer(master, layer) {
  const [part, metadata] = [master.parts[layer.part], metadataOf(master.parts, layer.part)];
  const channels = part.rgbe ? undefined : [...layer.channels, layer.alpha].filter(Boolean).map(({ index }) => index);
  const planes = master.decode({ part: layer.part, channels });
  const exponents = part.rgbe ? planes.pop().samples : undefined;
  return { part, metadata, model: layer.model, planes, exponents, alpha: layer.alpha && planes.pop() };
}

function texelsOf(master, Type) {
  if (master.source?.isCarried) throw new HdrCodecError("UNSUPPORTED", "it carries its source file, and no samples");
  const layer = shownLayer(master);
  const { columns, rows, origin, across, down } = layoutOf(geometryOf(master.parts, layer.part));
  if (4 * columns * rows * Type.BYTES_PER_ELEMENT > LARGEST_TEXTURE)
    throw new HdrCodecError("PAST_LIMIT", `a texture of ${columns} x ${rows} would take more than 2 GiB`);
  const source = decodeLayer(master, layer);
  const { part, metadata, model } = source;
  const isData = layer.content !== "light" || interopId(metadata) === "data";
  const isInteger = !part.rgbe && ["uint8", "uint16"].includes(source.planes[0].type);
  const data = new Type(4 * columns * rows);
  const writers = [colourWriter(data, across, source, isData ? {} : colourOf(metadata, { model, isInteger }))];
  if (source.alpha) writers.push(alphaWriter(data, across, source));
  for (let y = 0; y < part.height; y++) for (const write of writers) write(y, origin + y * down);
  return { width: columns, height: rows, data, isData, ...headerFacts(metadata) };
}

/** `data` has rows from the top down, as the bits of halves or as float32. `isData` says that it is not light. */
export function readTexels(module, bytes, isHalf) {
  const master = _openWith(module, bytes);
  try {
    return texelsOf(master, isHalf ? Uint16Array : Float32Array);
  } finally {
    master.close();
  }
}
