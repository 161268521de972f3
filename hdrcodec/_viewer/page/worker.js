// Holds one file and its current layer, and answers the page's requests in the order that they come. A `selection`
// is `{index, channel, scale}`: a layer, one of its channels or null, and perhaps a scale for data.
import { differenceShade, measureDifference } from "./difference.js";
import { open } from "./hdrcodec.mjs";
import { layersOf, mainLayer } from "./layers.js";
import { geometryOf, metadataOf } from "./metadata.js";
import { RGBE_SCALES, floatText, sampleText } from "./numbers.js";
import { indexIn } from "./planes.js";
import { addTextTags } from "./png_text.js";
import { render } from "./render.js";
import { fittedStops, shaderOf, startingStops } from "./shading.js";

let master, layers, loaded;
let subtracted; // Another file's layer, and the offset to it.
const shaders = new Map();

function load(index) {
  const layer = layers[index];
  if (loaded?.layer === layer) return loaded;
  loaded = undefined; // The last layer's memory may be needed.
  shaders.clear();
  const part = master.parts[layer.part];
  const channels = part.rgbe ? undefined : layer.channels.map(({ index }) => index);
  const planes = master.decode({ part: layer.part, channels });
  const exponents = part.rgbe ? planes.pop() : undefined;
  return (loaded = { layer, part, planes, exponents, metadata: metadataOf(master.parts, layer.part) });
}

function select({ index, channel, scale }) {
  load(index);
  const key = JSON.stringify([channel, scale]);
  if (!shaders.has(key)) shaders.set(key, shaderOf(loaded, channel, scale));
  return { loaded, shader: shaders.get(key) };
}

/** The geometry of a layer at full size, even if it is a reduced level. */
function fullGeometry({ part }) {
  const full = master.parts.findLastIndex(({ level }, at) => at <= part && !level[0] && !level[1]);
  return geometryOf(master.parts, full < 0 ? part : full);
}

const requests = {
  async open(bytes) {
    master = await open(bytes, { memoryLimit: Infinity });
    for (const { metadata } of master.parts) await addTextTags(metadata);
    layers = layersOf(master);
    const parts = master.parts.map(({ metadata, ...part }) => part);
    const main = mainLayer(layers, master);
    return { ...master, parts, layers, main, mainGeometry: layers[main] && fullGeometry(layers[main]) };
  },

  close() {
    master?.close();
    master = layers = loaded = subtracted = undefined;
    shaders.clear();
  },

  carried: () => new Blob([master.carried()], { type: "application/octet-stream" }),

  describe(selection) {
    const { title, isLight, scale } = select(selection).shader;
    const { width, height } = loaded.part;
    return { title, isLight, scale, size: [width, height], geometry: fullGeometry(loaded.layer) };
  },

  start: (index) => startingStops(load(index).part, select({ index, channel: null }).shader),

  fit: (selection) => fittedStops(load(selection.index).part, select(selection).shader),

  render(selection, area, { gain, isDifference }) {
    const first = select(selection);
    const shade = isDifference ? differenceShade(first, ...subtracted) : first.shader.shade;
    return createImageBitmap(render(shade, loaded.part, area, gain));
  },

  /** A copy of the layer, for another worker's `subtract`. */
  samples: ({ index, channel, scale }) => ({ loaded: load(index), channel, scale }),

  subtract({ loaded, channel, scale }, offset) {
    subtracted = [{ loaded, shader: shaderOf(loaded, channel, scale) }, offset];
  },

  measure: (selection) => measureDifference(select(selection), ...subtracted),

  /** The label and the text of each channel. It never decodes: another layer has taken this one's place. */
  probe({ index }, x, y) {
    if (loaded?.layer !== layers[index]) return [];
    const { layer, part, planes, exponents } = loaded;
    const at = (plane) => indexIn(plane, part, x, y);
    if (!exponents) return planes.map((plane, i) => [layer.channels[i].label, sampleText(plane, at(plane))]);
    const bytes = [...planes, exponents].map((plane) => plane.samples[at(plane)]);
    const light = layer.channels.map(({ label }, i) => [label, floatText(bytes[i] * RGBE_SCALES[bytes[3]])]);
    return [...light, ["RGBE", bytes.join(" ")]];
  },
};

onmessage = async ({ data: [id, name, values] }) => {
  try {
    const result = await requests[name](...values);
    postMessage({ id, result }, result instanceof ImageBitmap ? [result] : []);
  } catch (error) {
    postMessage({ id, fault: { code: error.code, message: error.message } });
  }
};
