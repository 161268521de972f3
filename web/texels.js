// Turns the layer that a file's JPEG shows into upright RGBA texels. Light becomes linear, with Rec. 709's primaries.
// The rules for layers and colour are the viewer's.
import { colourOf } from "../hdrcodec/_viewer/page/colour.js";
import { contentOf } from "../hdrcodec/_viewer/page/data.js";
import { HdrCodecError, _openWith } from "../hdrcodec/_viewer/page/hdrcodec.mjs";
import { layersOf, mainLayer } from "../hdrcodec/_viewer/page/layers.js";
import { geometryOf, metadataOf, textOf } from "../hdrcodec/_viewer/page/metadata.js";
import { HALVES, RGBE_SCALES } from "../hdrcodec/_viewer/page/numbers.js";
import { reader, whiteOf } from "../hdrcodec/_viewer/page/planes.js";
import { changesColours } from "../hdrcodec/_viewer/page/primaries.js";
import { shaderOf } from "../hdrcodec/_viewer/page/shading.js";

const LARGEST_HALF = 65504;
const LARGEST_TEXTURE = 2 ** 31; // In bytes.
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

/** The layer that the JPEG shows, its colours, and the alpha that has their prefix. */
function shownLayer(master) {
  const layers = layersOf(master);
  const layer = layers[mainLayer(layers, master)];
  const prefixOf = ({ name, label }) => name.slice(0, name.length - label.length);
  const colours = layer.channels.slice(0, 3);
  const others = layers.filter(({ part }) => part === layer.part).flatMap(({ channels }) => channels);
  const alpha = others.find((channel) => channel.key === "a" && prefixOf(channel) === prefixOf(colours[0]));
  return { layer, colours, alpha: layer.content === "light" ? alpha : undefined };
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

/** By an exponent and a mantissa, as 16 bits. As in HDRLoader, a mantissa counts 255ths, and halves round down. */
function rgbeTable(Type) {
  const table = new Type(1 << 16);
  RGBE_SCALES.forEach((unit, exponent) => {
    const [scale, entries] = [(unit * 256) / 255, table.subarray(256 * exponent, 256 * exponent + 256)];
    if (Type === Float32Array) for (let i = 1; i < 256; i++) entries[i] = i * scale;
    else if (scale > LARGEST_HALF) entries.fill(halfBits(scale, 0), 1);
    else if (scale > 2 ** -32) for (let i = 1; i < 256; i++) entries[i] = halfBits(i * scale, 0);
  });
  return table;
}

/** By the bits of a half. */
function halfTable(Type) {
  const table = Type === Float32Array ? HALVES.slice() : new Type(1 << 16);
  if (Type === Uint16Array) for (let bits = 0; bits < table.length; bits++) table[bits] = bits;
  for (const infinity of [0x7c00, 0xfc00]) table.fill(0, infinity, infinity + 1024)[infinity] = table[infinity - 1];
  return table;
}

function lookUpRgbe(data, at, across, table, one, red, green, blue, exponents) {
  for (let x = 0; x < red.length; x++, at += across) {
    const exponent = exponents[x] << 8;
    data[at] = table[exponent | red[x]];
    data[at + 1] = table[exponent | green[x]];
    data[at + 2] = table[exponent | blue[x]];
    data[at + 3] = one;
  }
}

function lookUpHalves(data, at, across, table, one, red, green = red, blue = red) {
  for (let x = 0; x < red.length; x++, at += across) {
    data[at] = table[red[x]];
    data[at + 1] = table[green[x]];
    data[at + 2] = table[blue[x]];
    data[at + 3] = one;
  }
}

/** Whether the layer is of Radiance pixels or halves whose values need no change. */
function isPlain({ layer: { model }, part, metadata, planes, exponents }, isLight) {
  const isWhole = ({ width, height }) => width === part.width && height === part.height;
  if (!exponents && !planes.every((plane) => plane.type === "float16" && isWhole(plane))) return false;
  const { curves, matrix } = colourOf(metadata, { model, isInteger: false });
  return !isLight || (model !== "chroma" && !curves.some(Boolean) && !changesColours(matrix));
}

/** A writer fills the texels of row `y` from `at` on. This quick one looks up each sample of a plain layer. */
function plainWriter(data, across, { part: { width }, planes, exponents }) {
  const [tableOf, lookUp] = exponents ? [rgbeTable, lookUpRgbe] : [halfTable, lookUpHalves];
  const [table, one] = [tableOf(data.constructor), data instanceof Float32Array ? 1 : halfBits(1, 0)];
  const sources = exponents ? [...planes, exponents] : planes;
  const rowsAt = (y) => sources.map(({ samples }) => samples.subarray(y * width, (y + 1) * width));
  return (y, at) => lookUp(data, at, across, table, one, ...rowsAt(y));
}

function storeRow(data, at, across, row) {
  if (data instanceof Float32Array) for (let x = 0; x < row.length; x++, at += across) data[at] = finite(row[x]);
  else for (let x = 0; x < row.length; x++, at += across) data[at] = halfBits(row[x], NEAREST);
}

const allColumns = ({ width }) => Int32Array.from({ length: width }, (_, x) => x);

/** Writes one component from a plane that is not light. Unsigned integers of up to 16 bits are scaled to 0..1. */
function valueWriter(data, across, { part, metadata }, plane, component) {
  const white = plane.type === "uint32" ? 1 : whiteOf(plane, metadata);
  const read = reader(plane, part, white === 1 ? undefined : (value) => value / white);
  const [columns, row] = [allColumns(part), new Float32Array(part.width)];
  return (y, at) => {
    read(columns, y, row);
    storeRow(data, at + component, across, row);
  };
}

function lightWriter(data, across, loaded) {
  const [{ shade }, columns] = [shaderOf(loaded, null), allColumns(loaded.part)];
  const rows = [0, 1, 2].map(() => new Float32Array(columns.length));
  return (y, at) => {
    shade(columns, y, rows);
    rows.forEach((row, component) => storeRow(data, at + component, across, row));
  };
}

/** The writers of the colours, and of an alpha of 1. */
function colourWriters(data, across, loaded, isLight) {
  if (isPlain(loaded, isLight)) return [plainWriter(data, across, loaded)];
  const { planes, part } = loaded;
  const ones = new Float32Array(part.width).fill(1);
  const opaque = (_, at) => storeRow(data, at + 3, across, ones);
  if (isLight) return [lightWriter(data, across, loaded), opaque];
  return [...[0, 1, 2].map((i) => valueWriter(data, across, loaded, planes[i] ?? planes[0], i)), opaque];
}

/** What HDRLoader tells of a Radiance header. Neither loader applies it. */
function headerFacts(metadata) {
  const header = textOf(metadata.get("hdr/header"));
  const last = (name) => Number([...header.matchAll(RegExp(`^\\s*${name}\\s*=\\s*(\\S+)`, "gm"))].at(-1)?.[1]) || 1;
  return { header, gamma: last("GAMMA"), exposure: last("EXPOSURE") };
}

function decodeLayer(master, { layer, colours, alpha }) {
  const [part, metadata] = [master.parts[layer.part], metadataOf(master.parts, layer.part)];
  const channels = part.rgbe ? undefined : [...colours, alpha].filter(Boolean).map(({ index }) => index);
  const planes = master.decode({ part: layer.part, channels });
  const last = part.rgbe || alpha ? planes.pop() : undefined;
  return { layer, part, metadata, planes, [part.rgbe ? "exponents" : "alpha"]: last };
}

function texelsOf(master, Type) {
  if (master.source?.isCarried) throw new HdrCodecError("UNSUPPORTED", "it carries its source file, and no samples");
  const shown = shownLayer(master);
  const { columns, rows, origin, across, down } = layoutOf(geometryOf(master.parts, shown.layer.part));
  if (4 * columns * rows * Type.BYTES_PER_ELEMENT > LARGEST_TEXTURE)
    throw new HdrCodecError("PAST_LIMIT", `a texture of ${columns} x ${rows} would take more than 2 GiB`);
  const loaded = decodeLayer(master, shown);
  const isLight = contentOf(loaded, null) === "light";
  const data = new Type(4 * columns * rows);
  const writers = colourWriters(data, across, loaded, isLight);
  if (loaded.alpha) writers.push(valueWriter(data, across, loaded, loaded.alpha, 3));
  for (let y = 0; y < loaded.part.height; y++) for (const write of writers) write(y, origin + y * down);
  return { width: columns, height: rows, data, isData: !isLight, ...headerFacts(loaded.metadata) };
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
