// Tells data from light, and draws it as the JPEG does: the rules are those of _base/data.py and docs/preview.md.
import { fromSrgb } from "./colour.js";
import { depthOf, interopId, textOf } from "./metadata.js";
import { floatText } from "./numbers.js";
import { reader, sampled, whiteOf } from "./planes.js";

const GEOTIFF_KEYS = ["tif/33550", "tif/33922", "tif/34264", "tif/34735", "tif/42113"];
const CURVE_KEYS = ["icc", "cicp", "png/gAMA", "cineon-log", "dpx/header"];
const SENSOR_RANGE = 1 << 14;
const [PROBE_SIDE, GRID_SIDE, FINE_SIDE] = [32, 256, 1024];
const CUSTOMARY_NO_DATA = [-9999, -32767, -32768, -99999, 65504];
const FAR = 1e9; // Renderers put an empty background at 1e10 or beyond.
const COLOUR_STEPS = [0xd1b54a33, 0xabc98389, 0x8cb92ba7];
const DARKEST_IDENTIFIER = 48;

const hasAny = (metadata, keys) => keys.some((key) => metadata.has(key));

/** Whether a layer is of untagged 16-bit integers that use at most 14 bits, as a sensor's linear counts do. */
export function isCounts(loaded) {
  const { planes, metadata } = loaded;
  if (hasAny(metadata, CURVE_KEYS) || depthOf(metadata) < 16 || interopId(metadata)) return false;
  const isDim = ({ type, samples }) => type === "uint16" && samples.every((value) => value < SENSOR_RANGE);
  return (loaded.isDim ??= planes.slice(0, 3).every(isDim)); // It may read every sample, so it is kept.
}

/** What linear samples with the names of light seem to be. */
function guess(part, planes) {
  const grids = planes.map((plane) => sampled(part, reader(plane, part), PROBE_SIDE));
  const pixels = Array.from(grids[0], (_, i) => grids.map((grid) => grid[i]))
    .filter((pixel) => pixel.every(Number.isFinite) && pixel.some(Boolean));
  const values = Float64Array.from(pixels.flat()).sort();
  const [low, high] = [values[Math.floor(values.length / 50)], values.at(-1)];
  if (pixels.length < PROBE_SIDE || values[0] === high) return "light";
  if (planes.length > 1) {
    const normals = pixels.filter((pixel) => Math.abs(Math.hypot(...pixel) ** 2 - 1) < 0.02);
    return low < 0 && normals.length > 0.8 * pixels.length ? "vectors" : high <= 0 ? "measurements" : "light";
  }
  if (low < 0 && -low > high / 4) return "measurements"; // Noise takes light only a little below zero.
  const [from, to] = spanOf(withoutMarks(distinct(values)));
  return from > 1 && from < to && to < 2 * from ? "measurements" : "light";
}

function contentOfLight(loaded) {
  const { layer, part, metadata, exponents } = loaded;
  const planes = loaded.planes.slice(0, 3);
  if (exponents || planes[0].type === "uint8") return "light";
  if (interopId(metadata) === "data") return "measurements";
  if (!["grey", "rgb"].includes(layer.model) || hasAny(metadata, ["icc", "cicp"])) return "light";
  if (layer.model === "grey" && hasAny(metadata, GEOTIFF_KEYS)) return "measurements";
  const hasCurve = planes[0].type === "uint16" ? !isCounts(loaded) : !/^(lin_.*|)$/.test(interopId(metadata));
  return hasCurve ? "light" : guess(part, planes);
}

/** What one channel holds, or the layer if that is null: `light`, or a content of bitstream-spec/layers.md. */
export function contentOf(loaded, channel) {
  const { model, channels } = loaded.layer;
  const { content, type } = channels[channel ?? 0];
  if (content === "cryptomatte") return channel === 1 ? "fractions" : content; // Identifier and coverage alternate.
  if (content === "light") return model === "chroma" && channel > 0 ? "vectors" : contentOfLight(loaded);
  if (type === "uint8" && content !== "identifiers") return "fractions";
  return content === "vectors" && type.startsWith("uint") ? "measurements" : content;
}

const distinct = (sorted) => sorted.filter((value, i) => Math.abs(value) < 1e300 && value !== sorted[i - 1]);

/** Sorted values, less a far background, customary marks for missing data, and ends far from all the rest. */
function withoutMarks(all) {
  const near = all.filter((value) => Math.abs(value) < FAR && !CUSTOMARY_NO_DATA.includes(value));
  const isLarge = all.length - near.length > Math.max(near.length, CUSTOMARY_NO_DATA.length);
  let values = near.length && !isLarge ? near : all;
  for (let round = 0; round < 2 && values.length >= 8; round++) {
    const width = values.at(-2) - values[1];
    values = values.subarray(+(values[1] - values[0] > width), values.length - (values.at(-1) - values.at(-2) > width));
  }
  return values;
}

/** The ends of sorted values, narrowed where a few lie far from the rest. */
function spanOf(values) {
  if (!values.length) return [0, 0];
  const tail = Math.floor(values.length / 100);
  const [low, high] = [values[tail], values.at(-1 - tail)];
  return [Math.max(values[0], low - (high - low) / 10), Math.min(values.at(-1), high + (high - low) / 10)];
}

/** A test for the value that GDAL_NODATA gives to missing samples. Its text may have too few digits. */
function noDataTest({ metadata }, { type }) {
  const mark = parseFloat(textOf(metadata.get("tif/42113")?.subarray(1)));
  const tolerance = type.startsWith("float") ? 1e-6 * Math.abs(mark) : 0;
  return (value) => Math.abs(value - mark) <= tolerance;
}

function measuredSpan(loaded, plane) {
  const [read, isNoData] = [reader(plane, loaded.part), noDataTest(loaded, plane)];
  const on = (side) => distinct(sampled(loaded.part, read, side).sort()).filter((value) => !isNoData(value));
  const values = on(GRID_SIDE);
  const mayMiss = values.length < GRID_SIDE && Math.max(plane.width, plane.height) >= 2 * GRID_SIDE; // A small object.
  return spanOf(withoutMarks(mayMiss ? on(FINE_SIDE) : values));
}

/** For each plane, the values to show as black and white. */
function rangesOf(loaded, planes, content) {
  if (content === "fractions") return planes.map((plane) => [0, whiteOf(plane, loaded.metadata)]);
  const spans = planes.map((plane) => measuredSpan(loaded, plane));
  if (content === "positions") {
    const reach = Math.max(...spans.map(([low, high]) => high - low)) / 2 || 1;
    return spans.map(([low, high]) => [(low + high) / 2 - reach, (low + high) / 2 + reach]);
  }
  const [low, high] = [Math.min(...spans.flat()), Math.max(...spans.flat())];
  const reach = Math.max(-low, high) || 1;
  return spans.map(() => (content === "vectors" ? [-reach, reach] : low === high ? [0, 1] : [low, high]));
}

/** A colour depends on the identifier alone, so that it holds through a shot. An index is itself, a hash its bits. */
function identifierShader({ part }, planes) {
  const float = new Float32Array(1);
  const bits = new Uint32Array(float.buffer);
  const wholeNumber = (value) => {
    float[0] = value;
    return float[0] >= 0 && float[0] <= 1 << 24 && Number.isInteger(float[0]) ? float[0] : bits[0];
  };
  const readers = planes.map((plane) => [reader(plane, part), plane.type.startsWith("float") ? wholeNumber : Number]);
  const light = Float32Array.from({ length: 256 }, (_, level) => fromSrgb(level / 255));
  const component = (step) => (columns, y, row) => {
    const keys = new Uint32Array(columns.length);
    for (const [read, whole] of readers) {
      read(columns, y, row);
      for (let i = 0; i < keys.length; i++) keys[i] = Math.imul(keys[i], 65599) + whole(row[i]);
    }
    keys.forEach((key, i) => {
      const share = ((Math.imul(key ^ (key >>> 16), step) >>> 16) * (256 - DARKEST_IDENTIFIER)) >>> 16;
      row[i] = key ? light[DARKEST_IDENTIFIER + share] : 0;
    });
  };
  return { title: "identifiers", readers: COLOUR_STEPS.map(component) };
}

export function dataShader(loaded, planes, content, given) {
  if (content === "cryptomatte") return identifierShader(loaded, planes.slice(0, 1));
  if (content === "identifiers") return identifierShader(loaded, planes);
  const fits = content !== "fractions" && given?.content === content && given.ranges.length === planes.length;
  const scale = fits ? given : { content, ranges: rangesOf(loaded, planes, content) };
  const through = (curve) => planes.map((plane, i) => {
    const [[low, high], isNoData] = [scale.ranges[i], noDataTest(loaded, plane)];
    return reader(plane, loaded.part, (value) => (isNoData(value) ? NaN : curve((value - low) / (high - low))));
  });
  const [from, to] = scale.ranges[0].map((value) => floatText(Math.fround(value.toPrecision(5))));
  const title = content === "positions" ? "positions" : `data, ${from} to ${to}`;
  return { title, scale, readers: through(fromSrgb), proportions: through(Number) };
}
