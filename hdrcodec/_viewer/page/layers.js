// Groups channels into layers by their names, and tells light from data, as bitstream-spec/layers.md says.

import { metadataOf, textOf } from "./metadata.js";

const ROLES = ["beauty", "light", "unknown", "data", "identifiers"];
const SHORT = new Map(Object.entries({
  red: "r", green: "g", blue: "b", alpha: "a", luminance: "y", grey: "y", gray: "y",
}));
const TRIPLES = [
  ["rgb", ["r", "g", "b"]],
  ["chroma", ["y", "ry", "by"]],
  ["xyz", ["x", "y", "z"]],
  ["rgb", ["0", "1", "2"]],
];

const oneOf = (...patterns) => new RegExp(`^(${patterns.join("|")})$`);
const BEAUTY_WORD = oneOf(
  "rgba?|beauty|combined|composite|final|main|image|ci?|colou?r|default|subimage|part|left|right|centre|center",
);
const DATA_WORD = oneOf(
  "[npz]|n[gnsw]|p[ow]|pref|pworld|zback|uvw?|st|ao|mv",
  "(alpha|depth|normal|tangent|position|motion|vector|velocity|forward|backward|flow|disparity|mask|matte|mist)s?",
  "(occlusion|opacity|coverage|roughness|metalness|variance|sample|count|time|distance|displacement|height)s?",
  "(bump|data)s?|.+(depth|normals?|position|vectors?|mask|matte)",
);
const IDENTIFIER_WORD = oneOf("crypto.*|index.*|(object|material|instance|prim)?ids?");
const DATA_CONTENTS = Object.entries({
  positions: oneOf("p[ow]?|pref|pworld|.*positions?"),
  vectors: oneOf("n[gnsw]?|mv|.*(normal|tangent|vector|motion|velocity|forward|backward|flow)s?"),
  fractions: oneOf("a|ao|uvw?|st|.*(alpha|mask|matte|occlusion|opacity|coverage|roughness|metalness)s?"),
});

const wordsOf = (name) => (name.match(/[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
const has = (words, pattern) => words.some((word) => pattern.test(word));
const lowest = (...roles) => ROLES.findLast((role) => roles.includes(role));
const joined = (owner, name) => (`${name}.`.startsWith(`${owner}.`) ? name : [owner, name].filter(Boolean).join("."));

function roleOfWords(words, otherwise) {
  if (has(words, IDENTIFIER_WORD)) return "identifiers";
  return has(words, DATA_WORD) ? "data" : otherwise;
}

function roleOfGroup(owner, prefix, cryptomattes) {
  const label = prefix || owner;
  const stem = label.replace(/\d\d$/, "");
  if (stem && cryptomattes.has(`string\0${stem}`)) return "identifiers";
  if (wordsOf(label.split(".").at(-1)).join() === "combined") return "beauty";
  const words = wordsOf(`${owner}.${prefix}`);
  return words.every((word) => BEAUTY_WORD.test(word)) ? "beauty" : roleOfWords(words, "light");
}

/** The role of a channel outside any triple. `group` has all such channels with its prefix. */
function roleOfChannel({ key, label }, group) {
  const isLuminance = key === "y" && !group.has("x") && ![..."cmk"].every((ink) => group.has(ink));
  if (/^([rgb]|\d+)$/.test(key) || isLuminance) return "beauty";
  return roleOfWords(wordsOf(label), key === "a" ? "data" : "unknown");
}

function contentOf({ name, model, role, channels }) {
  const [words, isGrey, suffix] = [wordsOf(name), model === "grey", channels[0].label.toLowerCase()];
  if (role === "identifiers") {
    if (isGrey) return ["a", "alpha"].includes(suffix) ? "fractions" : "identifiers";
    if (/\d\d$/.test(name)) return "cryptomatte";
    return has(words, /^crypto/) ? "fractions" : "identifiers";
  }
  if (role !== "data") return "light";
  const isScalar = isGrey && !/^[xyzwuv]$/.test(suffix);
  if (isGrey && !isScalar && suffix !== "z" && words.includes("disparity")) return "vectors";
  const named = DATA_CONTENTS.find(([content, word]) => (!isScalar || content === "fractions") && has(words, word));
  return named?.[0] ?? (model === "xyz" ? "vectors" : "measurements");
}

function byPrefix(part) {
  const groups = new Map();
  part.channels.forEach(({ name, type }, index) => {
    const dot = name.lastIndexOf(".");
    const [prefix, label] = [name.slice(0, Math.max(dot, 0)), name.slice(dot + 1)];
    const group = groups.get(prefix) ?? groups.set(prefix, new Map()).get(prefix);
    const short = SHORT.get(label.toLowerCase()) ?? label.toLowerCase();
    const key = group.has(short) ? `${name}.` : short;
    group.set(key, { index, name, label, type, key });
  });
  return groups;
}

/** A part's layers as the specification defines them. */
export function* specifiedLayers(part, metadata) {
  const keys = [...metadata.keys()];
  const cryptomattes = new Set(
    keys.filter((key) => /^exr\/cryptomatte\/(.*\/)?name$/.test(key)).map((key) => textOf(metadata.get(key))),
  );
  const hasIdentifierType =
    keys.some((key) => key.startsWith("exr/")) || part.channels.some(({ type }) => type.startsWith("float"));
  const owner = part.name.slice(0, 255);
  for (const [prefix, group] of byPrefix(part)) {
    const [path, shared, isAlone] = [joined(owner, prefix), roleOfGroup(owner, prefix, cryptomattes), group.size === 1];
    const layer = (name, model, channels, own) => {
      const byType = hasIdentifierType && channels[0].type === "uint32" ? "identifiers" : "beauty";
      const found = { name, prefix, model, channels, role: lowest(shared, own, byType) };
      return { ...found, content: contentOf(found) };
    };
    const [model, triple] = TRIPLES.find(([, wanted]) => wanted.every((key) => group.has(key))) ?? [];
    if (model) {
      const channels = triple.map((key) => group.get(key));
      for (const key of triple) group.delete(key);
      const isVector = model === "xyz" && (prefix || shared !== "beauty");
      yield layer(path || lettersOf(model, channels), model, channels, isVector ? "data" : "beauty");
    }
    for (const channel of part.rgbe ? [] : group.values()) {
      const name = isAlone && path ? path : joined(owner, channel.name);
      yield layer(name, "grey", [channel], roleOfChannel(channel, group));
    }
  }
}

const lettersOf = (model, channels) => (model === "chroma" ? "YC" : channels.map(({ label }) => label).join(""));

/** As in the preview, a signed or unknown grey is not light. */
function drawnAs({ model, role, content, channels }) {
  const isMap = role === "unknown" || (model === "grey" && channels[0].type.startsWith("int"));
  return content === "light" && isMap ? "measurements" : content;
}

/** The layers that the viewer lists: alpha is the fourth channel of the triple with its prefix. */
function* layersOfPart(part, metadata) {
  for (const [prefix, group] of grouped(specifiedLayers(part, metadata))) {
    const alpha = group[0].model === "grey" ? undefined : group.find(({ channels }) => channels[0].key === "a");
    for (const layer of group.filter((each) => each !== alpha)) {
      const { model } = layer;
      const members = alpha && model !== "grey" ? [layer, alpha] : [layer];
      const channels = members.flatMap((each) => each.channels.map((one) => ({ ...one, content: drawnAs(each) })));
      const name = model === "grey" ? channels[0].name : prefix || lettersOf(model, layer.channels);
      yield { name, model, content: drawnAs(layer), channels };
    }
  }
}

function grouped(layers) {
  const groups = new Map();
  for (const layer of layers) (groups.get(layer.prefix) ?? groups.set(layer.prefix, []).get(layer.prefix)).push(layer);
  return groups;
}

/** The layers of all parts and levels. `title` is unique in all but odd files. */
export function layersOf({ parts }) {
  const hasPages = parts.filter(({ level }) => !level[0] && !level[1]).length > 1;
  return parts.flatMap((part, index) =>
    Array.from(layersOfPart(part, metadataOf(parts, index)), (layer) => {
      const owner = part.name || (hasPages ? `part ${index + 1}` : "");
      const path = !owner || `${layer.name}.`.startsWith(`${owner}.`) ? layer.name : `${owner}.${layer.name}`;
      const level = part.level[0] || part.level[1] ? ` (level ${part.level.join(", ")})` : "";
      return { ...layer, part: index, title: path + level };
    }),
  );
}

/** The index of the layer that the JPEG shows, or else of the first colour picture. The file names it by its part
 * and its channels, with commas between. */
export function mainLayer(layers, { parts, layer: shown }) {
  const isShown = ({ part, channels }) =>
    channels.some(({ name }) => `${shown}, `.startsWith(`${[parts[part].name, name].filter(Boolean).join(", ")}, `));
  const isColour = ({ content, model }) => content === "light" && model !== "grey";
  return [isShown, isColour].map((test) => layers.findIndex(test)).find((index) => index >= 0) ?? 0;
}
