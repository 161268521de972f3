// Groups channels into layers by their names, and tells light from data, much as docs/preview.md says.

const SHORT = new Map(Object.entries({
  red: "r", green: "g", blue: "b", alpha: "a", luminance: "y", grey: "y", gray: "y",
}));
const MODELS = [
  ["rgb", ["r", "g", "b"]],
  ["chroma", ["y", "ry", "by"]],
  ["xyz", ["x", "y", "z"]],
  ["rgb", ["0", "1", "2"]],
];
const CONTENTS = Object.entries({
  identifiers: /^(crypto.*|index.*|(object|material|instance|prim)?ids?)$/,
  vectors:
    /^(n[gnsw]?|mv|p[ow]?|pref|pworld|.*(normal|tangent|vector|motion|velocity|forward|backward|flow|position)s?)$/,
  fractions: /^(a|ao|uvw?|st|.*(alpha|mask|matte|occlusion|opacity|coverage|roughness|metalness)s?)$/,
  measurements: /^(z|zback|.*depth|(disparity|mist|variance|sample|count|time|distance|displacement|height|data)s?)$/,
});

function contentOf(name, otherwise) {
  const words = (name.slice(-255).match(/[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) => word.toLowerCase());
  if (words.at(-1) === "combined") return "light";
  return CONTENTS.find(([, pattern]) => words.some((word) => pattern.test(word)))?.[0] ?? otherwise;
}

function byPrefix(part) {
  const groups = new Map();
  part.channels.forEach(({ name, type }, index) => {
    const dot = name.lastIndexOf(".");
    const [prefix, label] = [name.slice(0, Math.max(dot, 0)), name.slice(dot + 1)];
    const group = groups.get(prefix) ?? groups.set(prefix, new Map()).get(prefix);
    const key = SHORT.get(label.toLowerCase()) ?? label.toLowerCase();
    group.set(group.has(key) ? index : key, { index, name, label, type, key });
  });
  return groups;
}

/** `content` is how a channel is drawn alone. */
function described(channel, content, isExr) {
  if (channel.key === "a") return { ...channel, content: "fractions" };
  return { ...channel, content: isExr && channel.type === "uint32" ? "identifiers" : content };
}

function* layersOfPart(part, isExr) {
  if (part.rgbe) {
    const channels = [..."rgb"].map((key, index) => ({ index, key, label: key.toUpperCase(), content: "light" }));
    yield { name: "RGB", model: "rgb", content: "light", channels };
    return;
  }
  for (const [prefix, group] of byPrefix(part)) {
    const path = prefix || part.name;
    const [model, keys] = MODELS.find(([, wanted]) => wanted.every((key) => group.has(key))) ?? [];
    if (model) {
      const content = contentOf(path, model === "xyz" && prefix ? "vectors" : "light");
      const members = [...keys, "a"].filter((key) => group.has(key));
      const channels = members.map((key) => described(group.get(key), content, isExr));
      for (const { key } of channels) group.delete(key);
      const name = prefix || (model === "chroma" ? "YC" : channels.slice(0, 3).map(({ label }) => label).join(""));
      yield { name, model, content: channels[0].content, channels };
    }
    for (const channel of group.values()) {
      const isLight = /^([rgby]|\d+)$/.test(channel.key) && !channel.type.startsWith("int");
      const only = described(channel, contentOf(`${path} ${channel.label}`, isLight ? "light" : "measurements"), isExr);
      yield { name: channel.name, model: "grey", content: only.content, channels: [only] };
    }
  }
}

/** The layers of all parts and levels. `title` is unique in all but odd files. */
export function layersOf({ parts, sourceFormat }) {
  const hasPages = parts.filter(({ level }) => !level[0] && !level[1]).length > 1;
  return parts.flatMap((part, index) =>
    Array.from(layersOfPart(part, sourceFormat === "exr"), (layer) => {
      const owner = part.name || (hasPages ? `part ${index + 1}` : "");
      const path = !owner || `${layer.name}.`.startsWith(`${owner}.`) ? layer.name : `${owner}.${layer.name}`;
      const level = part.level[0] || part.level[1] ? ` (level ${part.level.join(", ")})` : "";
      return { ...layer, part: index, title: path + level };
    }),
  );
}

/** The index of the layer that the JPEG shows, or else of the first colour picture. */
export function mainLayer(layers, shown) {
  const tests = [
    ({ title }) => title === shown,
    ({ title }) => title.startsWith(`${shown}.`),
    ({ content, model }) => content === "light" && model !== "grey",
  ];
  return tests.map((test) => layers.findIndex(test)).find((index) => index >= 0) ?? 0;
}
