// Joins the controls and the keys to the stage and the current session.
import { localEntry, servedEntries } from "./loading.js";
import { announce, byId, listFiles, markFile } from "./panels.js";
import { followPointer } from "./pointer.js";
import { Session } from "./session.js";
import { Stage } from "./stage.js";

const PAN_STEP = 80;
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };

const look = { title: null, channel: null, stops: null, point: null };
let entries = [];
let current = -1;
let session;

const stage = new Stage(byId("canvas"), () => {
  byId("zoom").textContent = `${+(100 * stage.zoom).toFixed(stage.zoom < 0.1 ? 1 : 0)}%`;
  session?.redraw();
  session?.probe();
});

function openFile(index) {
  if (!entries[index]) return;
  current = index;
  markFile(index, entries[index].name);
  session?.close();
  session = new Session(entries[index], stage, look);
}

function openList(found) {
  if (!found.length) return;
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  entries = found.sort((a, b) => compare(a.name, b.name));
  listFiles(entries, openFile);
  openFile(0);
}

function pointAt(point, mark = null) {
  const needsPaint = mark || stage.mark;
  [look.point, stage.mark] = [point, mark];
  if (needsPaint) stage.paint();
  session?.probe();
}

function moveProbe(across, down) {
  const sample = (look.point && stage.sampleAt(look.point)) ?? stage.sampleAt(stage.centre);
  const point = sample && stage.pointBeside(sample, across, down);
  if (point) pointAt(point, stage.sampleAt(point));
}

function chooseLayer(index, channel = null) {
  if (byId("layer").options[index]) session.choose(index, channel);
}

const chooseChannel = (channel) => chooseLayer(byId("layer").selectedIndex, channel);

function toggleChannel(letter) {
  const named = session?.layer?.channels.findIndex(({ key }) => key === letter) ?? -1;
  const channel = named < 0 ? "rgb".indexOf(letter) : named;
  if (channel >= 0) chooseChannel(channel === look.channel ? null : channel);
}

function toggleDetails() {
  byId("details").hidden = !byId("details").hidden;
  byId("more").ariaPressed = `${!byId("details").hidden}`;
}

const zoomBy = (steps) => stage.zoomTo(2 ** ((Math.round(2 * Math.log2(stage.zoom)) + steps) / 2));

const KEYS = {
  "[": () => session?.expose(session.stops - 0.5),
  "]": () => session?.expose(session.stops + 0.5),
  0: () => session?.expose(0),
  e: () => session?.expose(),
  r: toggleChannel, g: toggleChannel, b: toggleChannel, a: toggleChannel,
  c: () => chooseChannel((look.channel ?? -1) + 1),
  pageup: () => chooseLayer(byId("layer").selectedIndex - 1),
  pagedown: () => chooseLayer(byId("layer").selectedIndex + 1),
  ",": () => openFile(current - 1),
  ".": () => openFile(current + 1),
  "+": () => zoomBy(1),
  "=": () => zoomBy(1),
  "-": () => zoomBy(-1),
  1: () => stage.zoomTo(1),
  f: () => stage.fit(),
  j: () => session?.toggleJpeg(),
  o: () => byId("picker").click(),
  i: toggleDetails,
  "?": toggleDetails,
};

onkeydown = (event) => {
  const key = event.key.toLowerCase();
  const isTyping = event.target === byId("stops");
  const isShortcut = event.metaKey || (event.ctrlKey && !event.altKey) || (event.altKey && ARROWS[key]);
  if (isTyping && (key === "enter" || key === "escape")) byId("stage").focus();
  if (isTyping || isShortcut || (ARROWS[key] ? event.target.matches("input, select") : !KEYS[key])) return;
  event.preventDefault();
  if (!ARROWS[key]) KEYS[key](key);
  else if (event.shiftKey) moveProbe(...ARROWS[key]);
  else stage.pan(...ARROWS[key].map((step) => -step * PAN_STEP));
};

for (const [id, key] of Object.entries({ open: "o", auto: "e", jpeg: "j", fit: "f", zoom: "1", more: "i" })) {
  byId(id).onclick = KEYS[key];
}
byId("layer").onchange = ({ target }) => chooseLayer(target.selectedIndex);
byId("slider").oninput = byId("stops").onchange = ({ target }) => session?.expose(target.valueAsNumber);
byId("picker").onchange = ({ target }) => {
  openList(Array.from(target.files, localEntry));
  target.value = "";
};
ondragover = (event) => event.preventDefault();
ondrop = (event) => {
  event.preventDefault();
  openList(Array.from(event.dataTransfer.files, localEntry));
};
followPointer(byId("canvas"), stage, pointAt);

const { shelf } = document.body.dataset;
if (shelf) servedEntries(shelf).then(openList, (error) => announce("failed", error.message));
