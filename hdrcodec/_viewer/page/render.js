// Draws a rectangle of a layer as 8-bit sRGB. Only what fits the window is ever drawn, so any size of picture works.

const LEVELS = 1 << 14;
const TO_SRGB = Uint8Array.from({ length: LEVELS + 1 }, (_, index) => {
  const light = index / LEVELS;
  return Math.round(255 * (light < 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055));
});

/** Clipping comes before averaging, so that one hot pixel cannot spread. NaN is black. */
function accumulate(row, gain, sums, offset) {
  for (let i = 0; i < row.length; i++) {
    const light = row[i] * gain;
    sums[3 * i + offset] += light > 0 ? (light < 1 ? light : 1) : 0;
  }
}

function store(sums, scale, pixels, start) {
  for (let from = 0, to = start; from < sums.length; from += 3, to++) {
    const red = TO_SRGB[(sums[from] * scale + 0.5) | 0], green = TO_SRGB[(sums[from + 1] * scale + 0.5) | 0];
    pixels[to] = red | (green << 8) | (TO_SRGB[(sums[from + 2] * scale + 0.5) | 0] << 16) | 0xff000000;
  }
}

/** Each pixel of the result covers `step` samples each way from (`x`, `y`), and averages `taps` of them each way. */
export function render(shade, part, { x, y, columns, rows, step, taps }, gain) {
  const image = new ImageData(columns, rows);
  const pixels = new Int32Array(image.data.buffer);
  const offsets = Array.from({ length: taps }, (_, tap) => Math.floor(((tap + 0.5) * step) / taps));
  const columnSets = offsets.map((offset) =>
    Int32Array.from({ length: columns }, (_, i) => Math.min(x + i * step + offset, part.width - 1)));
  const light = [0, 1, 2].map(() => new Float64Array(columns));
  const sums = new Float64Array(3 * columns);
  for (let row = 0; row < rows; row++) {
    for (const offset of offsets) {
      for (const columnSet of columnSets) {
        shade(columnSet, Math.min(y + row * step + offset, part.height - 1), light);
        light.forEach((values, component) => accumulate(values, gain, sums, component));
      }
    }
    store(sums, LEVELS / taps ** 2, pixels, row * columns);
    sums.fill(0);
  }
  return image;
}
