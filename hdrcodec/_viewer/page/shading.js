// Turns a layer's samples into linear sRGB light, a row at a time. Data becomes the light that shows its value.
import { colourOf } from "./colour.js";
import { contentOf, dataShader, isCounts } from "./data.js";
import { gridOf, reader, whiteOf } from "./planes.js";
import { IDENTITY, changesColours } from "./primaries.js";

const GRID = 128; // The exposure is fitted to about this many rows and columns.
const LUMINANCE = [0.2126, 0.7152, 0.0722];
const TOLERATED_STOPS = 4; // Light starts at its fitted exposure only if that is further than this from 0.

function lightShader(loaded, planes, channel) {
  const { part, metadata, exponents, layer: { model } } = loaded;
  const hasCounts = isCounts(loaded);
  const isInteger = !exponents && !hasCounts && ["uint8", "uint16"].includes(planes[0].type);
  const { title, curves, matrix, luminance } = colourOf(metadata, { model, isInteger });
  const readers = planes.map((plane, i) => {
    const [curve, white] = [curves[channel ?? i], exponents ? 1 : whiteOf(plane, metadata)];
    return reader(plane, part, white === 1 ? curve : (value) => (curve ?? Number)(value / white), exponents);
  });
  // Integers are made for display unless they are log, or counts, which have no white of their own.
  const tolerance = hasCounts ? 0 : isInteger && !metadata.has("cineon-log") ? Infinity : TOLERATED_STOPS;
  const grey = { title: hasCounts ? "linear counts" : title, readers, tolerance };
  return planes.length === 1 ? grey : { ...grey, matrix, luminance: model === "chroma" && luminance };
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

/** `shade(columns, y, rows)` fills three rows with the light of one channel, or of the layer if that is null.
 * Data has a `scale`, which another file's data can be given so that the two are drawn alike. `measure` is `shade`
 * for subtracting: its rows are in proportion to the samples of data too. */
export function shaderOf(loaded, channel, givenScale) {
  const planes = channel === null ? loaded.planes.slice(0, 3) : [loaded.planes[channel]];
  const content = contentOf(loaded, channel);
  const isLight = content === "light";
  const shader = isLight ? lightShader(loaded, planes, channel) : dataShader(loaded, planes, content, givenScale);
  const { title, readers, proportions = readers, matrix = IDENTITY, luminance, scale, tolerance } = shader;
  const mixes = changesColours(matrix);
  const through = (chosen) => (columns, y, rows) => {
    rows.forEach((row, i) => (chosen[i] ? chosen[i](columns, y, row) : row.set(rows[0])));
    if (luminance) fromLuminanceChroma(rows, luminance);
    if (mixes) mix(rows, matrix);
  };
  return { title, isLight, scale, tolerance, planes, shade: through(readers), measure: through(proportions) };
}

/** The exposure that brings the geometric mean of luminance to middle grey, or less if that would clip a tenth of
 * the pixels in some colour. In half stops. */
export function fittedStops(part, { shade }) {
  const [columns, rows] = gridOf(part, GRID);
  const [red, green, blue] = LUMINANCE.map(() => new Float64Array(columns.length));
  const lit = [];
  for (const y of rows) {
    shade(columns, y, [red, green, blue]);
    for (let i = 0; i < columns.length; i++) {
      const colour = [Math.max(red[i], 0), Math.max(green[i], 0), Math.max(blue[i], 0)];
      const luminance = colour.reduce((sum, value, component) => sum + value * LUMINANCE[component], 0);
      if (luminance > 0 && luminance < Infinity) lit.push({ luminance, peak: Math.max(...colour) });
    }
  }
  const peakAt = (pixels, share) =>
    Float64Array.from(pixels, ({ peak }) => peak).sort()[Math.floor(pixels.length * share)];
  const black = peakAt(lit, 0.99) * 1e-6;
  const bright = lit.filter(({ peak }) => peak > black);
  const mean = bright.reduce((sum, { luminance }) => sum + Math.log2(luminance), 0) / bright.length;
  const stops = Math.min(Math.log2(0.18) - mean, -Math.log2(peakAt(bright, 0.9)));
  return bright.length ? Math.round(2 * stops) / 2 + 0 : 0;
}

/** The exposure of light for which the reviewer has chosen none. */
export function startingStops(part, shader) {
  const stops = shader.tolerance < Infinity ? fittedStops(part, shader) : 0;
  return Math.abs(stops) > shader.tolerance ? stops : 0;
}
