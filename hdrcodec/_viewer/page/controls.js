// Sets every control from the state and the latest frame. One that would do nothing is off, and so is its key.
import { baseOf, folderOf, frameOf } from "./list.js";
import { byId, element, fill, write } from "./panels.js";
import { state } from "./state.js";

const LINE_LENGTH = 20; // So many characters fit on a line of the list.

const fileButtons = new Map();
let marked = [];
let parked; // The control that had the focus until it was turned off.

const press = (id, isPressed) => (byId(id).ariaPressed = `${isPressed}`);

function enable(ids, isOn) {
  for (const id of ids.split(" ")) byId(id).disabled = !isOn;
}

function* fileRows(names) {
  fileButtons.clear();
  let folder = "";
  for (const name of names) {
    if (folderOf(name) !== folder) yield element("h2", {}, ...breakable((folder = folderOf(name))));
    fileButtons.set(name, element("button", { title: name, value: name }, ...breakable(baseOf(name))));
    yield fileButtons.get(name);
  }
}

/** Long names wrap, at their separators if they can. Cutting them could hide what tells them apart. */
const breakable = (name) =>
  name.length < LINE_LENGTH ? [name] : name.split(/(?<=[/_])|(?=\.)/).flatMap((word) => [word, element("wbr")]);

function showFiles(list, shown) {
  fill("files", list.names, () => fileRows(list.names));
  byId("files").hidden = list.names.length < 2;
  const buttons = shown.map((name) => fileButtons.get(name));
  if (buttons[0] === marked[0] && buttons[1] === marked[1]) return;
  for (const button of marked) for (const name of ["aria-current", "data-side"]) button.removeAttribute(name);
  if (buttons[1]) buttons.forEach((button, i) => (button.dataset.side = (button.dataset.side ?? "") + "AB"[i]));
  buttons[0]?.setAttribute("aria-current", "true");
  if (buttons[0] !== marked[0]) buttons[0]?.scrollIntoView({ block: "nearest", inline: "center" });
  marked = buttons;
}

function showLayers(side) {
  const { file } = side ?? {};
  const hasMaster = file?.status === "ready";
  const { index, layer, channel, lacks } = hasMaster ? file.choose(state) : {};
  const titles = hasMaster ? file.info.layers.map(({ title }) => title) : [];
  // A missing layer stays in the list, so that the one that stands in for it can be chosen.
  const missing = lacks && state.layer && layer.title !== state.layer ? [`${state.layer} (missing)`] : [];
  const option = (title, i) => element("option", { disabled: i >= titles.length }, title);
  fill("layer", JSON.stringify([titles, missing]), () => [...titles, ...missing].map(option));
  byId("layer").selectedIndex = missing.length ? titles.length : index;
  const singles = layer?.channels.length > 1 ? layer.channels.map(({ key, label }) => [key, label]) : [];
  const choices = singles.length ? [["", "Colour"], ...singles] : [];
  fill("channels", JSON.stringify(choices), () => choices.map(([value, label]) => element("button", { value }, label)));
  [...byId("channels").children].forEach((button, i) => (button.ariaPressed = `${i === (channel ?? -1) + 1}`));
  enable("layer", hasMaster && !state.jpeg);
  enable("channels", side?.reading && !state.jpeg);
}

function showExposure(frame) {
  const isLight = frame?.sides.some(({ reading }) => reading?.isLight);
  const stops = state.ev ?? frame?.start ?? 0;
  byId("slider").value = stops;
  if (document.activeElement !== byId("stops")) byId("stops").value = stops;
  enable("slider stops", isLight);
  enable("auto", isLight && !state.playing);
  const hasMaster = frame?.sides.some(({ file }) => file.status === "ready");
  enable("jpeg", hasMaster);
  press("jpeg", Boolean(hasMaster) && state.jpeg);
}

function showComparison(list, frame, [, second]) {
  enable("compare", list.names.length > 1 || state.other);
  press("compare", state.other !== null);
  document.body.classList.toggle("comparing", state.other !== null);
  byId("comparison").hidden = state.other === null;
  if (state.other === null) return;
  fill("other", list.names, () => list.names.map((name) => element("option", { value: name }, name)));
  byId("other").value = second ?? "";
  for (const mode of ["wipe", "difference"]) press(`as-${mode}`, state.compare === mode);
  enable("swap as-wipe as-difference", second);
  enable("gain", frame?.mode === "difference");
  byId("gain").value = state.gain;
  byId("wipe").style.left = `${100 * state.wipe}%`;
  byId("wipe").ariaValueNow = `${Math.round(100 * state.wipe)}`;
}

function showTransport(list, player) {
  const frames = list.framesOf(state.file);
  byId("transport").hidden = !list.hasSequence;
  enable("play timeline fps", frames.length > 1);
  press("play", state.playing);
  write("play", state.playing ? "Pause" : "Play");
  Object.assign(byId("timeline"), { max: Math.max(frames.length - 1, 0), value: frames.indexOf(state.file) });
  const number = frames.length > 1 ? `${frameOf(state.file).number}` : "";
  write("frame", (byId("timeline").ariaValueText = number));
  byId("fps").value = state.fps;
  const ready = player.readyCount < frames.length ? `${player.readyCount} of ${frames.length} ready` : "";
  const rate = player.rate ? `${player.rate.toFixed(1)} fps` : "";
  write("rate", state.playing ? [rate, ready].filter(Boolean).join(", ") : "");
}

/** A control that is turned off lends the focus to the picture, so that keys still work. */
function keepFocus(focused) {
  const isLost = (control) => !control.isConnected || control.matches(":disabled");
  if (focused && isLost(focused)) {
    parked = focused;
    const successor = !focused.isConnected && byId("channels").querySelector("[aria-pressed=true]:enabled");
    (successor || byId("stage")).focus();
  } else if (parked && !isLost(parked)) {
    if (focused === byId("stage")) parked.focus();
    parked = undefined;
  }
}

export function showControls(list, frame, view, player) {
  const [focused, shown] = [document.activeElement, list.shownBy(state)];
  showLayers(frame?.sides[0]);
  showExposure(frame);
  showComparison(list, frame, shown);
  showTransport(list, player);
  showFiles(list, shown);
  enable("fit zoom", view);
  press("more", state.info);
  if (view) write("zoom", `${+(100 * view.zoom).toFixed(view.zoom < 0.1 ? 1 : 0)}%`);
  keepFocus(focused);
}
