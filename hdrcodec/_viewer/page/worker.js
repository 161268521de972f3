// Holds one file and its current layer, and answers the page's requests in the order that they come.
import { open } from "./hdrcodec.mjs";
import { layersOf, mainLayer } from "./layers.js";
import { geometryOf, metadataOf } from "./metadata.js";
import { RGBE_SCALES, floatText, sampleText } from "./numbers.js";
import { addTextTags } from "./png_text.js";
import { render } from "./render.js";
import { indexIn, shaderOf } from "./shading.js";

let master, layers, loaded, shader;

function load(layer) {
  loaded = shader = undefined; // The last layer's memory may be needed.
  const part = master.parts[layer.part];
  const channels = part.rgbe ? undefined : layer.channels.map(({ index }) => index);
  const planes = master.decode({ part: layer.part, channels });
  const exponents = part.rgbe ? planes.pop() : undefined;
  loaded = { layer, part, planes, exponents, metadata: metadataOf(master.parts, layer.part) };
}

const requests = {
  async open(bytes) {
    master = await open(bytes, { memoryLimit: Infinity });
    for (const { metadata } of master.parts) await addTextTags(metadata);
    layers = layersOf(master);
    const parts = master.parts.map(({ metadata, ...part }) => part);
    return { ...master, parts, layers, main: mainLayer(layers, master.layer) };
  },

  carried: () => new Blob([master.carried()], { type: "application/octet-stream" }),

  choose(index, channel) {
    if (loaded?.layer !== layers[index]) load(layers[index]);
    shader = shaderOf(loaded, channel);
    const { shade, ...reading } = shader;
    return { ...reading, geometry: geometryOf(master.parts, loaded.layer.part) };
  },

  render: (area, stops) => shader && createImageBitmap(render(shader.shade, loaded.part, area, stops)),

  /** The label and the text of each channel. */
  probe(x, y) {
    if (!loaded || x >= loaded.part.width || y >= loaded.part.height) return [];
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
