// What each key, control and gesture does to the state. The viewer then brings the page into line with it.
import { Decoder } from "./decoder.js";
import { OpenFile, isAbort } from "./file.js";
import { FileList } from "./list.js";
import { localEntry, servedEntries } from "./loading.js";
import { announce, byId } from "./panels.js";
import { forgetExposures } from "./scene.js";
import { Stage } from "./stage.js";
import { GAINS, MOST_STOPS, RATES, clamp, onUpdate, state, update } from "./state.js";
import { Viewer } from "./viewer.js";

const PAN_STEP = 80;
const WIPE_STEP = 0.02;
const LISTING_REST = 10; // A list that takes seconds is not fetched again for this many times as long.
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };

const list = new FileList();
const stage = new Stage(byId("canvas"), () => viewer.refresh());
const open = (name, onProgress) => new OpenFile(name, list.get(name), Decoder.take(), onProgress);
const viewer = new Viewer(list, open, stage);

function addFiles(entries) {
  const names = list.add(entries);
  if (names.length) update({ file: names.includes(state.file) ? state.file : names[0], playing: false });
}

const showFile = (file) => file && update({ file, playing: false });
const stepFile = (step) => showFile(list.names[list.names.indexOf(state.file) + step]);
const compareWith = (name) => update({ other: list.reference(state.file, name) });

function swap() {
  const [first, second] = list.shownBy(state);
  update({ file: second, other: list.reference(second, first), playing: false });
}

/** The layer and channel that the controls show. */
const choice = () => viewer.frame.sides[0].file.choose(state);

function chooseLayer(index) {
  const { layers, main } = viewer.frame.sides[0].file.info;
  if (layers[index]) update({ layer: index === main ? null : layers[index].title, channel: null });
}

function chooseChannel(index) {
  const { channels } = choice().layer;
  if (channels.length > 1) update({ channel: channels[index]?.key ?? null });
}

function toggleChannel(letter) {
  const { layer, channel } = choice();
  const named = layer.channels.findIndex(({ key }) => key === letter);
  const index = named < 0 ? "rgb".indexOf(letter) : named;
  if (index >= 0) chooseChannel(index === channel ? null : index);
}

const stops = () => state.ev ?? viewer.frame.start;
const expose = (value) => Number.isFinite(value) && update({ ev: +clamp(value, -MOST_STOPS, MOST_STOPS).toFixed(2) });

function exposeForTheMean() {
  const { file, selection } = viewer.frame.sides.find(({ reading }) => reading?.isLight);
  file.ask("fit", selection).then(expose, (error) => isAbort(error) || announce("failed", error.message));
}

const move = (change) => viewer.view && update(change(viewer.view));
const fit = () => move(() => ({ zoom: null, centre: null }));
const pan = (steps) => move((view) => view.panned(steps));
const zoomBy = (steps) => move((view) => view.zoomedTo(2 ** ((Math.round(2 * Math.log2(view.zoom)) + steps) / 2)));
const wipeTo = (share) => update({ wipe: +clamp(share, 0, 1).toFixed(4) });

function moveProbe(steps) {
  move((view) => {
    const { place, placement } = viewer;
    const probe = placement.beside(place && placement.sampleAt(place) ? place : view.centre, steps);
    return { probe, ...view.showing(probe) };
  });
}

function toggleComparison() {
  if (state.other === null) compareWith(list.partnerOf(state.file));
  else update({ other: null });
}

function compareAs(compare) {
  update({ compare, other: state.other ?? list.reference(state.file, list.partnerOf(state.file)) });
}

/** Each key's control, which must be on, and what it does. */
const KEYS = {
  "[": ["slider", () => expose(stops() - 0.5)],
  "]": ["slider", () => expose(stops() + 0.5)],
  0: ["slider", () => expose(0)],
  e: ["auto", exposeForTheMean],
  ...Object.fromEntries([..."rgba"].map((letter) => [letter, ["channels", toggleChannel]])),
  c: ["channels", () => chooseChannel((choice().channel ?? -1) + 1)],
  pageup: ["layer", () => chooseLayer(choice().index - 1)],
  pagedown: ["layer", () => chooseLayer(choice().index + 1)],
  ",": ["files", () => stepFile(-1)],
  ".": ["files", () => stepFile(1)],
  " ": ["play", () => update({ playing: !state.playing })],
  "+": ["zoom", () => zoomBy(1)],
  "=": ["zoom", () => zoomBy(1)],
  "-": ["zoom", () => zoomBy(-1)],
  1: ["zoom", () => move((view) => view.zoomedTo(1))],
  f: ["fit", fit],
  j: ["jpeg", () => update({ jpeg: !state.jpeg })],
  w: ["compare", () => (state.other && state.compare === "wipe" ? toggleComparison() : compareAs("wipe"))],
  d: ["compare", () => (state.other && state.compare !== "wipe" ? toggleComparison() : compareAs("difference"))],
  x: ["compare", () => list.shownBy(state)[1] && swap()],
  o: ["open", () => byId("picker").click()],
  i: ["more", () => update({ info: !state.info })],
  "?": ["more", () => update({ info: !state.info })],
};

/** Whether the control with the focus has its own use for a key. */
function isTaken({ target }, key) {
  if (target === byId("stops")) return true;
  return ARROWS[key] ? target.matches("input, select") : key === " " && target.matches("button, select");
}

onkeydown = (event) => {
  const key = event.key.toLowerCase();
  const isShortcut = event.metaKey || (event.ctrlKey && !event.altKey) || (event.altKey && ARROWS[key]);
  if (event.target === byId("stops") && ["enter", "escape", "tab"].includes(key)) {
    if (key !== "escape") expose(event.target.valueAsNumber);
    event.target.value = stops();
    return void (key === "tab" || byId("stage").focus());
  }
  if (isShortcut || isTaken(event, key) || !(ARROWS[key] ?? KEYS[key])) return;
  event.preventDefault();
  if (KEYS[key]) return void (byId(KEYS[key][0]).disabled || KEYS[key][1](key));
  if (event.target === byId("wipe")) wipeTo(state.wipe + WIPE_STEP * ARROWS[key][0]);
  else if (event.shiftKey) moveProbe(ARROWS[key]);
  else pan(ARROWS[key].map((step) => -step * PAN_STEP));
};

// A click leaves the focus on the picture, so that Space plays and does not press the button again.
onmousedown = (event) => {
  if (!event.target.closest?.("button")) return;
  event.preventDefault();
  byId("stage").focus();
};

for (const [id, action] of [..."oejf1i "].map((key) => KEYS[key])) byId(id).onclick = action;
byId("compare").onclick = toggleComparison;
byId("swap").onclick = swap;
for (const mode of ["wipe", "difference"]) byId(`as-${mode}`).onclick = () => compareAs(mode);
byId("other").onchange = ({ target }) => compareWith(target.value);
byId("layer").onchange = ({ target }) => chooseLayer(target.selectedIndex);
byId("channels").onclick = ({ target }) => target.matches("button") && update({ channel: target.value || null });
byId("files").onclick = ({ target, shiftKey }) => target.value && (shiftKey ? compareWith : showFile)(target.value);
byId("timeline").oninput = ({ target }) => showFile(list.framesOf(state.file)[target.value]);
byId("slider").oninput = byId("stops").onchange = ({ target }) => expose(target.valueAsNumber);
byId("stops").onblur = ({ target }) => (target.value = stops());
for (const [id, values, text] of [["gain", GAINS, (gain) => `× ${gain}`], ["fps", RATES, (rate) => `${rate} fps`]]) {
  byId(id).append(...values.map((value) => new Option(text(value), value)));
  byId(id).onchange = ({ target }) => update({ [id]: +target.value });
}
byId("wipe").onpointerdown = ({ pointerId }) => byId("wipe").setPointerCapture(pointerId);
byId("wipe").onpointermove = ({ pointerId, clientX }) => {
  const { left, width } = byId("canvas").getBoundingClientRect();
  if (byId("wipe").hasPointerCapture(pointerId)) wipeTo((clientX - left) / width);
};
stage.listen({
  hover(point, isRoaming) {
    viewer.pointAt(point);
    if (state.probe && isRoaming) update({ probe: null });
  },
  tap: (point) => move((view) => ({ probe: view.placeAt(point) })),
  zoom: (ratio, point) => move((view) => view.zoomedTo(view.zoom * ratio, point)),
  pan,
  fit,
});

byId("picker").onchange = ({ target }) => {
  addFiles(Array.from(target.files, localEntry));
  target.value = "";
};
ondragover = (event) => event.preventDefault();
ondrop = (event) => {
  event.preventDefault();
  addFiles(Array.from(event.dataTransfer.files, localEntry));
};

onUpdate(() => (list.has(state.file) || !list.names.length ? viewer.refresh() : showFile(list.names[0])));

/** Files may have been written while the reviewer was in another window. */
async function fetchList() {
  const start = performance.now();
  onfocus = null;
  try {
    if (list.serve(await servedEntries(document.body.dataset.shelf))) {
      forgetExposures();
      update({});
    }
    if (!list.names.length) announce("failed", "No JPEG files are left.");
  } catch (error) {
    if (!list.names.length) announce("failed", error.message);
  }
  const time = performance.now() - start;
  if (time < 2000) onfocus = fetchList;
  else setTimeout(() => (onfocus = fetchList), LISTING_REST * time);
}

if (document.body.dataset.shelf) {
  announce("loading");
  fetchList();
}
