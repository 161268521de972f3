// Everything that is written on the page. Names from a file only ever become text nodes.

export const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function fill(id, nodes) {
  byId(id).replaceChildren();
  for (const node of nodes) byId(id).append(node);
}

export function sizeText(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 3);
  return `${+(bytes / 1000 ** power).toPrecision(3)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/** The state is `loading`, `ready`, `plain`, `carried` or `failed`. */
export function announce(state, message = "") {
  document.body.dataset.state = state;
  byId("message").textContent = message;
  byId("notice").hidden = !message;
  URL.revokeObjectURL(byId("save").href);
  byId("save").hidden = true;
}

export function offer(blob, name) {
  const download = name.split(/[/\\]/).at(-1) || "source";
  const href = URL.createObjectURL(blob);
  Object.assign(byId("save"), { href, download, textContent: `Save ${download}`, hidden: false });
}

export function listFiles(entries, choose) {
  fill("files", entries.map(({ name }, index) =>
    element("button", { title: name, onclick: () => choose(index) }, name)));
  byId("files").hidden = entries.length < 2;
}

export function markFile(index, name) {
  byId("files").querySelector("[aria-current]")?.removeAttribute("aria-current");
  byId("files").children[index].ariaCurrent = "true";
  byId("files").children[index].scrollIntoView({ block: "nearest", inline: "nearest" });
  byId("name").textContent = byId("name").title = name;
  document.title = `${name} – hdrcodec`;
}

export const listLayers = (layers) => fill("layer", layers.map(({ title }) => element("option", {}, title)));

export function listChannels(layer, current, choose) {
  const singles = layer?.channels.map(({ label }, index) => [index, label]) ?? [];
  const choices = singles.length > 1 ? [[null, "Colour"], ...singles] : [];
  const hadFocus = byId("channels").contains(document.activeElement);
  fill("channels", choices.map(([index, label]) =>
    element("button", { ariaPressed: `${index === current}`, onclick: () => choose(index) }, label)));
  if (hadFocus) byId("channels").querySelector("[aria-pressed=true]")?.focus();
}

export function showValues(place, values) {
  byId("place").textContent = place ? `x ${place[0]}  y ${place[1]}` : "";
  fill("values", values.map(([label, text]) =>
    element("span", {}, element("small", {}, label), " ", element("output", { ariaLive: "off" }, text))));
}

export function listFacts(info, size) {
  const facts = info && [
    ["Size", sizeText(size)],
    ["JPEG", `${info.width} × ${info.height}`],
    ["Source", info.source?.name || info.sourceFormat],
    ["Samples", info.sampleBytes && sizeText(info.sampleBytes)],
    ...info.parts.slice(0, 200).map(({ name, width, height, channels }) => [
      name || "Part",
      `${width} × ${height}, ${channels.length} × ${[...new Set(channels.map(({ type }) => type))].join("/")}`,
    ]),
  ];
  const given = (facts ?? []).filter(([, text]) => text);
  fill("facts", given.flatMap(([term, text]) => [element("dt", {}, term), element("dd", {}, text)]));
}
