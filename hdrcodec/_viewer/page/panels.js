// What the page says about the frame on show. Names from a file only ever become text nodes.
import { state } from "./state.js";

const MOST_PARTS = 200;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const filledWith = new Map();

/** Replaces an element's children with what `make` gives, unless they were made for the same key. */
export function fill(id, key, make) {
  if (filledWith.has(id) && filledWith.get(id) === key) return;
  filledWith.set(id, key);
  byId(id).replaceChildren();
  for (const node of make()) byId(id).append(node);
}

export const write = (id, text) => fill(id, text, () => (text ? [text] : []));

function sizeText(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 3);
  return `${+(bytes / 1000 ** power).toPrecision(3)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

const percent = (share) => `${+(100 * share).toPrecision(3)}%`;
const dotted = (...texts) => texts.filter(Boolean).join(" · ");

/** The status is `loading`, `ready`, `plain`, `carried` or `failed`. A `file` offers its carried source. */
export function announce(status, message = "", file = undefined) {
  document.body.dataset.state = status;
  write("message", message);
  byId("notice").hidden = !message;
  fill("offer", file, () => {
    URL.revokeObjectURL(byId("offer").dataset.url);
    if (!file) return [];
    const download = file.info.source.name.split(/[/\\]/).at(-1) || "source";
    const href = (byId("offer").dataset.url = URL.createObjectURL(file.source));
    return [element("a", { id: "save", href, download }, `Save ${download}`)];
  });
}

/** How some channels differ from their source's, or nothing if they do not. */
function lossOf(channels) {
  const qualities = channels.map(({ lossy }) => lossy).filter(Boolean);
  if (qualities.length) return `Lossy, quality ${qualities.reduce((a, b) => Math.min(a, b))}`;
  const widest = (key) => channels.reduce((most, { bound }) => Math.max(most, bound[key]), 0);
  const [share, floor] = [widest("share"), widest("floor")];
  const limits = [share && percent(share), floor && +floor.toPrecision(3)].filter(Boolean);
  return limits.length ? `Bounded, within ${limits.join(" or ")}` : "";
}

/** Whether a side's samples are its source's. `isExact` is for the whole file. */
function fidelityOf({ file, status, choice }) {
  if (status !== "ready") return { text: status === "loading" ? "" : "JPEG only", isExact: true };
  const { parts } = file.info;
  const whole = lossOf(parts.flatMap(({ channels }) => channels));
  if (!whole || !choice) return { text: whole || "Lossless", isExact: !whole };
  const { layer, channel } = choice;
  const shown = channel === null ? layer.channels.slice(0, 3) : [layer.channels[channel]];
  const own = lossOf(shown.map(({ index }) => parts[layer.part].channels[index]));
  const spared = `${whole.split(",")[0]} file, exact ${channel === null ? "layer" : "channel"}`;
  return { text: own || spared, isExact: false };
}

function badge(side) {
  const { text, isExact } = fidelityOf(side);
  return text ? [element("span", { className: isExact ? "badge" : "badge changed" }, text)] : [];
}

function remarkOn({ file, status, error, choice }, isSecond) {
  const subject = isSecond ? file.name : "This file";
  if (status === "failed") return `${file.name}: ${error.message}`;
  if (status === "plain") return `${subject} is a plain JPEG, with no HDR master.`;
  if (status === "carried") {
    return `${subject} carries its source whole (${sizeText(file.info.source.size)}), so only the preview is shown.`;
  }
  if (!choice?.lacks) return "";
  const shown = choice.channel === null ? choice.layer.title : choice.layer.channels[choice.channel].name;
  return `${subject} has no ${choice.lacks}, so ${shown} is shown.`;
}

function readingOf({ file, choice, reading, placement }) {
  if (!placement) return "";
  const size = `${placement.width} × ${placement.height}`;
  if (!reading) return dotted("JPEG", size);
  const isRgbe = file.info.parts[choice.layer.part].rgbe;
  return dotted(size, isRgbe ? "RGBE" : choice.layer.channels[choice.channel ?? 0].type, reading.title);
}

function summaryText({ share, largest, isWhole }) {
  const amount = largest === Infinity ? "some by NaN or infinity" : `by up to ${+largest.toPrecision(3)}`;
  const text = share ? `${percent(share)} of pixels differ, ${amount}` : "No pixel differs";
  return isWhole ? text : `${text}, in A's data window`;
}

function factsOf({ file: { info, size } }) {
  const facts = [
    ["Size", size && sizeText(size)],
    ["Bits a pixel", info && `${+((8 * size) / info.width / info.height).toPrecision(3)}`],
    ["JPEG", info && `${info.width} × ${info.height}`],
    ["Source", info?.source?.name || info?.sourceFormat],
    ["Samples", info?.sampleBytes && sizeText(info.sampleBytes)],
  ];
  return facts.filter(([, text]) => text);
}

function partsOf({ file: { info } }) {
  const parts = info?.parts ?? [];
  let [count, owner] = [0, ""];
  const rows = parts.slice(0, MOST_PARTS).map(({ name, level, width, height, channels }) => {
    const isReduced = level[0] || level[1];
    if (!isReduced) [count, owner] = [count + 1, name];
    const types = [...new Set(channels.map(({ type }) => type))].join("/");
    return [
      isReduced ? `${name || owner || `Part ${count}`}, level ${level.join(", ")}` : name || `Part ${count}`,
      dotted(`${width} × ${height}`, `${channels.length} × ${types}`, lossOf(channels)),
    ];
  });
  return parts.length > MOST_PARTS ? [...rows, [`and ${parts.length - MOST_PARTS} more`, ""]] : rows;
}

const terms = (rows) => rows.flatMap(([term, text]) => [element("dt", {}, term), element("dd", {}, text)]);

function tag(side, letter) {
  const name = element("span", { className: "path" }, element("bdi", {}, side.file.name));
  const size = element("small", {}, side.file.size ? sizeText(side.file.size) : "");
  return [element("span", {}, element("strong", {}, letter), name), element("span", {}, ...badge(side), size)];
}

export function showFrame(list, frame) {
  const name = list.has(state.file) ? state.file : "";
  write("name", name || "hdrcodec");
  byId("name").title = name;
  document.title = name ? `${name} – hdrcodec` : "hdrcodec";
  byId("details").hidden = !state.info;
  byId("wipe").hidden = frame?.mode !== "wipe";
  byId("tags").hidden = !frame?.sides[1];
  if (!frame) return ["fidelity", "reading", "summary", "facts", "parts"].forEach((id) => write(id, ""));
  const [first, second] = frame.sides;
  const status = first.file.entry === list.get(name) ? first.status : "loading";
  const remarks = frame.sides.map(remarkOn);
  if (frame.needs) remarks.push(`A difference needs ${frame.needs}.`);
  if (state.other && list.shownBy(state).length < 2) remarks.push(`No file or frame matches ${state.other}.`);
  const message = status === "loading" ? "" : remarks.filter(Boolean).join(" ");
  announce(status, message, status === "carried" ? first.file : undefined);
  fill("fidelity", first, () => badge(first));
  write("reading", readingOf(first));
  write("summary", frame.summary ? summaryText(frame.summary) : "");
  if (state.info) fill("facts", first, () => terms(factsOf(first)));
  if (state.info) fill("parts", first, () => terms(partsOf(first)));
  if (second) frame.sides.forEach((side, i) => fill(`tag-${"ab"[i]}`, side, () => tag(side, "AB"[i])));
}

/** Says what is being done to these files, or nothing if there are none. */
export function showActivity(files) {
  const { progress } = files.find((file) => file.status === "loading" && file.progress < 1) ?? {};
  const doing = progress < 1 ? `Reading the master: ${Math.floor(100 * progress)}%` : "Decoding the master…";
  write("activity", files.length ? doing : "");
}

/** Takes what `valuesAt` gives for each side. */
export function showValues(sides) {
  const [x, y] = sides.find(Boolean)?.coordinates ?? [];
  write("place", x === undefined ? "" : `x ${x}  y ${y}`);
  const cell = ([label, text]) =>
    element("span", {}, element("small", {}, label), " ", element("output", { ariaLive: "off" }, text));
  const letter = (i) => (sides.length > 1 && x !== undefined ? [element("strong", {}, `${"AB"[i]}:`)] : []);
  const row = (side, i) => element("div", {}, ...letter(i), ...(side?.values ?? []).map(cell));
  fill("values", JSON.stringify(sides), () => sides.map(row));
}
